"""A ledger entry says what caused it, and keeps its working apart from its description.

Older entries get their cause from the key and the words that schema 0008 gave them. Nothing else about them
changes, so the trigger that refuses updates is set aside only while the two new columns are filled.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

_BATCH = 5000
Cause = tuple[str, int | None]

# By the first part of the key.
_CAUSES_WITH_NO_ROW = {
    "bill": "bill_run",
    "opening": "account_import",
    "deposit": "account_import",
    "enrolled": "account_import",
    "counter": "counter_payment",
    "import": "imported_payment",
    "adjustment": "staff_adjustment",
    "prepay": "prepay_service",
}
# The second part of these keys is the row's id.
_CAUSES_WITH_A_ROW = {
    "moved": "payment_moved_in",
    "returned": "returned_payment_fee",
    "share": "old_debt_share",
    "declined": "declined_draft_fee",
    "lien": "lien",
    "reconnect after": "prepay_reconnect",
    "reconnect within": "prepay_reconnect",
    "order": "work_order",
    "request": "request",
}
_REVERSALS_BY_VERB = {
    "Waived": "waiver",
    "Cancelled": "bill_canceled",
    "Moved to another account": "payment_moved_out",
}
_NOT_OWED = "Not owed, counting a payment or waiver that was entered afterwards"
_DISPUTE_WON = "The dispute with the bank is over, and the payment stands"

_ENTRIES = sa.text("""
    SELECT entry.id, entry.key, entry.account_id, entry.description, entry.reason,
        original.key AS original_key, original.kind AS original_kind,
        rule_action.id AS action_id, takeback.id AS takeback_id, undone.id AS undone_takeback_id
    FROM ledger_entries entry
    LEFT JOIN ledger_entries original ON original.id = entry.reverses_id
    LEFT JOIN delinquency_actions rule_action ON rule_action.entry_id = entry.id
    LEFT JOIN payment_takebacks takeback ON takeback.entry_id = entry.id
    LEFT JOIN payment_takebacks undone ON undone.entry_id = entry.reverses_id
    WHERE entry.id > :after ORDER BY entry.id LIMIT :batch
""")
_ATTEMPT = sa.text("SELECT id FROM payment_attempts WHERE reference = :reference")
_LAST_BILL = sa.text("SELECT max(id) FROM bills WHERE account_id = :account_id AND entry_id < :entry_id")
_SET_CAUSE = sa.text("UPDATE ledger_entries SET cause = :cause, cause_id = :cause_id WHERE id = :id")


def upgrade() -> None:
    op.add_column("ledger_entries", sa.Column("cause", sa.Text(), nullable=False, server_default="unknown"))
    op.add_column("ledger_entries", sa.Column("cause_id", sa.Integer()))
    op.add_column("ledger_entries", sa.Column("working", sa.Text(), nullable=False, server_default=""))
    database = op.get_bind()
    entries = database.execute(_ENTRIES, {"after": 0, "batch": _BATCH}).all()
    if not entries:
        return
    with _updates_allowed(database):
        while entries:
            changes = []
            for entry in entries:
                cause, cause_id = _cause_of(database, entry)
                changes.append({"id": entry.id, "cause": cause, "cause_id": cause_id})
            database.execute(_SET_CAUSE, changes)
            entries = database.execute(_ENTRIES, {"after": entries[-1].id, "batch": _BATCH}).all()


def _cause_of(database: sa.Connection, entry: Any) -> Cause:
    if entry.action_id:
        return "delinquency_rule", None
    if entry.takeback_id:
        return "payment_reversal", entry.takeback_id
    if entry.original_key:
        return _cause_of_reversal(entry)
    prefix, _, rest = entry.key.partition(":")
    if prefix in _CAUSES_WITH_NO_ROW:
        return _CAUSES_WITH_NO_ROW[prefix], None
    if prefix in _CAUSES_WITH_A_ROW:
        return _CAUSES_WITH_A_ROW[prefix], _id_in(entry.key)
    if prefix == "attempt":
        return "online_payment", database.scalar(_ATTEMPT, {"reference": rest})
    if prefix == "restored":
        return _why_restored(entry), _id_in(entry.key)
    if prefix == "upgrade":  # It was posted straight after its bill.
        bill_id = database.scalar(_LAST_BILL, {"account_id": entry.account_id, "entry_id": entry.id})
        return "class_upgrade", bill_id
    return "unknown", None


def _cause_of_reversal(entry: Any) -> Cause:
    verb = entry.description.partition(":")[0]
    original_prefix = entry.original_key.partition(":")[0]
    if entry.undone_takeback_id and verb == "Restored":
        return _why_restored(entry), entry.undone_takeback_id
    if verb in _REVERSALS_BY_VERB:
        return _REVERSALS_BY_VERB[verb], None
    if entry.original_kind == "payment":
        return "payment_mistake", None
    if original_prefix == "share":
        return "old_debt_share_undone", None
    if original_prefix == "upgrade":
        return "upgrade_undone", None
    if original_prefix == "request":
        return "request_ended", _id_in(entry.original_key)
    return ("no_longer_owed" if entry.reason == _NOT_OWED else "unknown"), None


def _why_restored(entry: Any) -> str:
    return "dispute_won" if entry.reason == _DISPUTE_WON else "refund_failed"


def _id_in(key: str) -> int:
    return int(key.split(":")[1])


@contextmanager
def _updates_allowed(database: sa.Connection) -> Iterator[None]:
    """A failure rolls the whole upgrade back, which brings the trigger back too."""
    trigger = "ledger_entries_refuses_update"
    if database.dialect.name == "sqlite":
        query = sa.text("SELECT sql FROM sqlite_master WHERE name = :name")
        put_back = database.execute(query, {"name": trigger}).scalar_one()
        op.execute(f"DROP TRIGGER {trigger}")
    else:
        put_back = f"ALTER TABLE ledger_entries ENABLE TRIGGER {trigger}"
        op.execute(f"ALTER TABLE ledger_entries DISABLE TRIGGER {trigger}")
    yield
    op.execute(put_back)
