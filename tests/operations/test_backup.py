import pytest

from tests.support.files import upload
from tests.support.utility import Utility, portal


@pytest.fixture
def backup(tmp_path):
    with Utility(tmp_path, "") as first:
        first.configure(smtp_host="mail.example.com")
        first.start().add_account(name="Nguyễn Sample", balance="50")
        first.bill("2026-01-26", 5000)
        first.member().ask("problem", problem="other", what="A noise", indoors="no", photo=upload())
        first.member().open("/pay").submit().submit().submit("Approve")
        first.run("backup", tmp_path / "backup.zip")
        return (
            tmp_path / "backup.zip",
            first.run("export", "ledger"),
            first.member().open("/requests/1/files/1").response.data,
        )


@pytest.mark.long
def test_a_backup_loads_into_either_database_and_work_goes_on(utility, backup, tmp_path):
    file, ledger, photo = backup
    utility.start("security").run("restore", file)
    assert utility.run("export", "ledger") == ledger
    assert utility.member().open("/requests/1/files/1").response.data == photo and photo[:2] == b"\xff\xd8"
    utility.pay("2026-01-26", 5)
    assert "not empty" in utility.refuse("restore", file)
    utility.run("backup", file)
    assert portal("restore", file, folder=tmp_path / "new").exit_code == 0
    assert portal("export", "balances", folder=tmp_path / "new").stdout.splitlines()[1] == "1,-5.00,active"


@pytest.mark.long
def test_a_damaged_backup_restores_nothing_and_a_whole_one_brings_its_settings(backup, tmp_path):
    file, folder = backup[0], tmp_path / "new"
    whole = file.read_bytes()
    at = whole.index(b"ledger_entries.jsonl") + 80
    for damaged in (whole[: len(whole) // 2], whole[:at] + b"damage" + whole[at + 6 :]):
        file.write_bytes(damaged)
        assert "damaged. Nothing was restored" in portal("restore", file, folder=folder).stderr
        assert "no instance" in portal("verify", folder=folder).stderr
    file.write_bytes(whole)
    portal("restore", file, folder=folder)
    assert "mail.example.com" in (folder / "settings.toml").read_text()


def test_a_backup_overwrites_no_other_file(sqlite_utility):
    assert "is not a backup" in sqlite_utility.start().refuse(
        "backup", sqlite_utility.folder / "portal.sqlite3"
    )
