"""An instance made by each release must open in every later one."""

import zipfile

import pytest

from tests.support.release import RELEASES, make_release
from tests.support.utility import table


@pytest.mark.parametrize("name", [file.name for file in sorted(RELEASES.glob("*.zip"))] or ["missing"])
def test_an_earlier_releases_instance_opens_unchanged_and_work_goes_on(utility, name):
    utility.run("restore", RELEASES / name)
    utility.run("verify")
    with zipfile.ZipFile(RELEASES / name) as archive:
        for export in ("balances", "ledger", "messages", "codes"):
            stored = table(archive.read(f"exports/{export}.csv").decode())
            now = [
                {column: row[column] for column in stored[0]} for row in table(utility.run("export", export))
            ]
            assert now == stored
    member = utility.sign_in("owner1@example.com")
    assert "1 Sample Road" in member.text
    assert member.open("/requests/1/files/1").response.data.startswith(b"\xff\xd8")
    assert "Nguyễn Sample" in utility.sign_in("clerk@example.com").open("/office/accounts/1").text
    assert "Posted 1 bill" in utility.bill("2026-09-29", 46000)
    utility.pay("2026-09-29", utility.balance())
    assert utility.state() == ("0.00", "active")
    utility.should_verify = True


def test_the_next_releases_instance_would_have_one_of_everything(tmp_path):
    assert make_release(tmp_path / "next.zip") == ["webhook_events"]  # A sandbox is sent none.
