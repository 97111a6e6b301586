from datetime import UTC, date, datetime

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from portal.district.instance import SCHEMA_REVISION
from portal.language.phrases import verbatim
from portal.ledger.allocation import allocate_payments
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.posting import Origin, build_entry, post
from portal.ledger.tables import Entry
from portal.operations.verify import APPEND_ONLY
from portal.schema import alembic_config, all_tables


@pytest.fixture
def billed(utility):
    utility.start().add_account()
    utility.bill("2026-01-26", 5000)
    utility.member()
    return utility


def test_the_database_itself_refuses_to_change_the_books(billed):
    billed.member().ask("tenant", tenant_name="Sample Tenant", moves_in="2026-02-01")
    for table in APPEND_ONLY:
        column = {"audit_events": "summary", "bills": "total_cents", "signatures": "terms"}.get(
            table, "amount_cents"
        )
        for statement in (f"UPDATE {table} SET {column} = {column}", f"DELETE FROM {table}"):
            with pytest.raises(IntegrityError, match="permanent"), billed.district.write() as step:
                step.db.execute(text(statement))


def test_the_same_key_posts_once(billed):
    origin = Origin("once", Cause.STAFF_ADJUSTMENT)
    for _ in range(2):
        with billed.district.write() as step:
            post(
                step,
                build_entry(step, 1, origin, EntryKind.FEE, verbatim("Sample fee"), {"revenue:fees": -500}),
            )
    assert billed.amounts("fee") == ["5.00"]


def test_verify_finds_an_entry_that_does_not_balance(billed):
    billed.should_verify = False
    assert "in order" in billed.run("verify")
    with billed.district.write() as step:
        step.db.execute(text("INSERT INTO ledger_postings VALUES (1, 'assets:cash', 1)"))
    assert "Entry 1 does not balance" in billed.refuse("verify")


def test_verify_finds_a_missing_guard(billed):
    billed.should_verify = False
    with billed.district.write() as step:
        step.db.execute(
            text("DROP TRIGGER bills_refuses_update" + (" ON bills" if billed.database_url else ""))
        )
    assert "no longer refuses changes to bills" in billed.refuse("verify")


def test_a_payment_settles_what_falls_due_earliest():
    def entry(number, cents, due=None):
        return Entry(
            id=number, amount_cents=cents, due_on=due, effective_at=datetime(2026, 1, number, tzinfo=UTC)
        )

    entries = [entry(1, 5000, date(2026, 3, 15)), entry(2, 500, date(2026, 1, 2)), entry(3, -1000)]
    assert [(charge.entry.id, charge.unpaid_cents) for charge in allocate_payments(entries).charges] == [
        (1, 4500)
    ]
    assert allocate_payments(entries, as_of=entries[1].effective_at).balance_cents == 5500


def test_the_migrations_build_the_tables_that_the_code_expects(utility):
    with utility.start().district.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), all_tables()) == []
    assert ScriptDirectory.from_config(alembic_config()).get_current_head() == SCHEMA_REVISION
    assert "up to date" in utility.run("upgrade")
