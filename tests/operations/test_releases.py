"""What a release stored or offered must work in every later one. The fixtures are never remade."""

import json
import zipfile
from collections import Counter
from unittest.mock import patch

import pytest
from alembic import command
from sqlalchemy import select, text
from sqlalchemy.exc import DBAPIError

from portal.ledger.enums import Cause
from portal.ledger.tables import Entry
from portal.operations import backup
from tests.support.release import RELEASES, make_release
from tests.support.utility import table

SMALL, DEMO = RELEASES / "0.1.0.zip", RELEASES / "0.1.0-demo.zip"
PERMANENT_TABLES = (
    *("ledger_entries", "ledger_postings", "bills", "bill_lines", "bill_periods", "usage_periods"),
    *("usage_spans", "alerts", "messages", "audit_events", "signatures"),
)


def rows_in(archive, name):
    columns, *rows = map(json.loads, archive.read(f"{name}.jsonl").splitlines())
    return [dict(zip(columns, row, strict=True)) for row in rows]


def only_columns_of(stored, rows):
    return [{column: row[column] for column in stored[0]} for row in rows]


def assert_nothing_changed(utility, released):
    utility.run("verify")
    utility.run("backup", upgraded := utility.home / "upgraded.zip")
    with zipfile.ZipFile(released) as before, zipfile.ZipFile(upgraded) as after:
        for export in ("balances", "ledger", "messages"):
            stored = table(before.read(f"exports/{export}.csv").decode())
            assert only_columns_of(stored, table(utility.run("export", export))) == stored
        codes = table(before.read("exports/codes.csv").decode())
        for stored, row in zip(codes, table(utility.run("export", "codes")), strict=True):
            if row["role"] == "owner" and not row["mailing_address"]:  # It had named the rented house.
                stored["mailing_address"] = ""
            assert row == stored
        for name in PERMANENT_TABLES:
            stored = rows_in(before, name)
            assert only_columns_of(stored, rows_in(after, name)) == stored, name


def restore_without_upgrading(utility, released):
    """Leaves the database as the release itself had it."""
    upgrade = command.upgrade

    def stop_short_of_head(config, revision):
        if revision != "head":
            upgrade(config, revision)

    with patch.object(backup.command, "upgrade", stop_short_of_head):
        utility.run("restore", released)


def test_a_releases_backup_restores_unchanged_and_work_goes_on(utility):
    utility.run("restore", SMALL)
    assert_nothing_changed(utility, SMALL)
    member = utility.sign_in("owner1@example.com")
    assert "1 Sample Road" in member.text
    assert member.open("/requests/1/files/1").response.data.startswith(b"\xff\xd8")
    assert "Nguyễn Sample" in utility.sign_in("clerk@example.com").open("/office/accounts/1").text
    assert "Posted 1 bill" in utility.bill("2026-09-29", 46000)
    utility.pay("2026-09-29", utility.balance())
    assert utility.state() == ("0.00", "active")
    utility.should_verify = True


def test_a_releases_demo_upgrades_in_place_with_the_same_books_bills_and_messages(utility):
    restore_without_upgrading(utility, DEMO)
    assert "Run `portal upgrade` first" in utility.refuse("verify")
    utility.run("upgrade")
    assert_nothing_changed(utility, DEMO)
    with utility.district.read() as step:
        assert Cause.UNKNOWN not in set(step.db.scalars(select(Entry.cause)))
    for name in ("ledger_entries", "bills", "bill_lines"):  # The upgrade sets their triggers aside.
        with pytest.raises(DBAPIError, match="permanent"), utility.district.write() as step:
            column = "position" if name == "bill_lines" else "id"
            step.db.execute(text(f"UPDATE {name} SET {column} = {column}"))


def test_a_released_bill_keeps_its_english_on_a_spanish_page(sqlite_utility):
    sqlite_utility.run("restore", DEMO)
    member = sqlite_utility.sign_in("owner@example.com", "sandbox-only").submit("Español")
    text = member.follow("Facturas").follow("Bill for").text
    assert "Monthly minimum $30.00 a month" in text
    assert "Resumen de la cuenta" in text


def test_released_entries_are_given_their_causes(utility):
    utility.run("restore", SMALL)
    with utility.district.read() as step:
        causes = Counter((entry.cause, entry.cause_id) for entry in step.db.scalars(select(Entry)))
    assert causes == {
        (Cause.ACCOUNT_IMPORT, None): 5,
        (Cause.BILL_RUN, None): 4,
        (Cause.ONLINE_PAYMENT, 1): 1,
        (Cause.ONLINE_PAYMENT, 2): 1,
        (Cause.COUNTER_PAYMENT, None): 1,
        (Cause.IMPORTED_PAYMENT, None): 2,
        (Cause.PAYMENT_REVERSAL, 1): 1,
        (Cause.DELINQUENCY_RULE, None): 4,
        (Cause.PREPAY_SERVICE, None): 5,
    }


def test_every_released_route_is_still_there(sqlite_utility):
    rules = sqlite_utility.start().app.url_map.iter_rules()
    routes = {f"{rule.rule} {method}" for rule in rules for method in rule.methods}
    released = (RELEASES / "0.1.0-routes.txt").read_text().splitlines()
    assert len(released) == 236
    assert set(released) - routes == set()


@pytest.mark.long
def test_the_next_releases_instance_would_have_one_of_everything(tmp_path):
    assert make_release(tmp_path / "next.zip") == ["webhook_events"]  # A sandbox is sent none.
