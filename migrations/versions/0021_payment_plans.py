"""The terms of payment plans, the deadlines of fines and septic approvals, and holds that cover less."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0021"
down_revision = "0020"


_requests = sa.table(
    "requests",
    sa.column("id", sa.Integer),
    sa.column("account_id", sa.Integer),
    sa.column("kind", sa.Text),
    sa.column("status", sa.Text),
    sa.column("notes", sa.JSON),
    sa.column("seen", sa.BigInteger),
    sa.column("submitted_at", sa.DateTime),
    sa.column("decided_at", sa.DateTime),
)
_accounts = sa.table(
    "accounts",
    sa.column("id", sa.Integer),
    sa.column("reviewed_through", sa.DateTime),
    sa.column("review_at", sa.DateTime),
)
_actions = sa.table(
    "delinquency_actions",
    sa.column("account_id", sa.Integer),
    sa.column("key", sa.Text),
    sa.column("kind", sa.Text),
    sa.column("deadline", sa.DateTime),
    sa.column("owed_cents", sa.BigInteger),
    sa.column("is_spared", sa.Boolean),
)


def upgrade() -> None:
    op.add_column(
        "holds", sa.Column("awaits_signature", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column("holds", sa.Column("only_entry_id", sa.Integer()))
    op.create_table(
        "plan_terms",
        sa.Column("plan_id", sa.Integer(), nullable=False),
        sa.Column("account_id", sa.Integer(), nullable=False),
        sa.Column("ends_after_days", sa.Integer()),
        sa.Column("notice_days", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("plan_id", name="pk_plan_terms"),
        sa.ForeignKeyConstraint(["plan_id"], ["ledger_entries.id"], name="fk_plan_terms_plan_id"),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_plan_terms_account_id"),
    )
    op.create_index("ix_plan_terms_account_id", "plan_terms", ["account_id"])
    conditions = op.create_table(
        "service_conditions",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("account_id", sa.Integer(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("request_id", sa.Integer(), nullable=False),
        sa.Column("set_at", sa.DateTime(), nullable=False),
        sa.Column("deadline", sa.DateTime(), nullable=False),
        sa.Column("reconnect_fee_cents", sa.BigInteger(), nullable=False),
        sa.Column("met_at", sa.DateTime()),
        sa.PrimaryKeyConstraint("id", name="pk_service_conditions"),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_service_conditions_account_id"),
        sa.ForeignKeyConstraint(["request_id"], ["requests.id"], name="fk_service_conditions_request_id"),
    )
    op.create_index("ix_service_conditions_account_id", "service_conditions", ["account_id"])
    _carry_on_fines(op.get_bind(), conditions)
    _carry_on_septic_deadlines(op.get_bind(), conditions)


def _carry_on_fines(database: sa.Connection, conditions: sa.Table) -> None:
    """Their requests used to end service, and to charge the reconnect fee when they did."""
    for fine in _in_progress(database, "violation"):
        set_at = fine.decided_at or fine.submitted_at
        deadline = _instant(fine.notes["pay_by"]) if fine.notes.get("pay_by") else set_at
        was_shut_off = fine.notes.get("was_shut_off", False)
        row = {
            "cause": "violation",
            "set_at": set_at,
            "deadline": deadline if was_shut_off else max(deadline, fine.reviewed_through),
            "reconnect_fee_cents": 0 if was_shut_off else fine.notes.get("reconnect_fee_cents", 0),
        }
        condition_id = _add_condition(database, conditions, fine, row)
        if was_shut_off:
            shutoff = {"key": f"condition:{condition_id}", "kind": "fine_shutoff", "deadline": deadline}
            database.execute(
                _actions.insert().values(account_id=fine.account_id, owed_cents=0, is_spared=False, **shutoff)
            )


def _carry_on_septic_deadlines(database: sa.Connection, conditions: sa.Table) -> None:
    for membership in _in_progress(database, "membership"):
        state = membership.notes
        if state.get("stage") != "septic" or state.get("was_locked_for_septic"):
            continue
        sent_at = sa.select(sa.func.min(_requests.c.submitted_at)).where(
            _requests.c.account_id == membership.account_id,
            _requests.c.kind == "septic",
            _requests.c.status.in_(["waiting", "question", "approved"]),
        )
        row = {
            "cause": "septic",
            "set_at": membership.decided_at or membership.submitted_at,
            "deadline": max(_instant(state["due_at"]), membership.reviewed_through),
            "reconnect_fee_cents": 0,
            "met_at": database.scalar(sent_at),
        }
        _add_condition(database, conditions, membership, row)


def _in_progress(database: sa.Connection, kind: str) -> Sequence[sa.Row[Any]]:
    query = (
        sa.select(_requests, _accounts.c.reviewed_through)
        .join_from(_requests, _accounts, _accounts.c.id == _requests.c.account_id)
        .where(_requests.c.kind == kind, _requests.c.seen.is_not(None))
    )
    return database.execute(query.order_by(_requests.c.id)).all()


def _add_condition(
    database: sa.Connection, conditions: sa.Table, request: sa.Row[Any], row: dict[str, Any]
) -> int:
    """Also have the worker look at the account, which knows nothing of this deadline yet."""
    account = _accounts.update().where(_accounts.c.id == request.account_id)
    database.execute(account.values(review_at=_accounts.c.reviewed_through))
    insert = conditions.insert().values(account_id=request.account_id, request_id=request.id, **row)
    return int(database.execute(insert.returning(conditions.c.id)).scalar_one())


def _instant(text: str) -> datetime:
    """Times are stored in UTC, with no zone."""
    return datetime.fromisoformat(text).astimezone(UTC).replace(tzinfo=None)
