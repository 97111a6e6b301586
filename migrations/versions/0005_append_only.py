"""The triggers that keep the books append-only."""

from alembic import op

revision = "0005"
down_revision = "0004"

# Each table with its unique keys, as conditions on a new row.
_APPEND_ONLY = {
    "ledger_entries": "id = NEW.id OR key = NEW.key OR reverses_id = NEW.reverses_id",
    "ledger_postings": "entry_id = NEW.entry_id AND book = NEW.book",
    "bills": "id = NEW.id OR entry_id = NEW.entry_id",
    "bill_lines": "bill_id = NEW.bill_id AND position = NEW.position",
    "audit_events": "id = NEW.id",
    "signatures": "id = NEW.id",
}
_REFUSAL = "these rows are permanent; post a reversal instead"


def upgrade() -> None:
    if op.get_bind().dialect.name == "sqlite":
        _guard_sqlite()
    else:
        _guard_postgresql()


def _guard_sqlite() -> None:
    refuse = f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
    for table, same_row in _APPEND_ONLY.items():
        for change in ("update", "delete"):
            op.execute(f"CREATE TRIGGER {table}_refuses_{change} BEFORE {change} ON {table} {refuse}")
        # INSERT OR REPLACE deletes the old row without firing the delete trigger.
        exists = f"EXISTS (SELECT 1 FROM {table} WHERE {same_row})"
        op.execute(f"CREATE TRIGGER {table}_refuses_replace BEFORE INSERT ON {table} WHEN {exists} {refuse}")


def _guard_postgresql() -> None:
    op.execute(
        "CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS "
        f"$$ BEGIN RAISE integrity_constraint_violation USING MESSAGE = '{_REFUSAL}'; END $$"
    )
    for table in _APPEND_ONLY:
        for change in ("update", "delete", "truncate"):
            op.execute(
                f"CREATE TRIGGER {table}_refuses_{change} BEFORE {change} ON {table} "
                "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
            )
