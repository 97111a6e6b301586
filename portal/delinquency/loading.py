"""Reads what the rules have done, for many accounts at once."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Row, bindparam, select

from portal.delinquency.actions import RuleAction
from portal.delinquency.history import CollectionsHistory
from portal.delinquency.tables import Action
from portal.district.instance import Step
from portal.snapshots.account import AccountSnapshot

_ACTIONS = (
    select(Action.__table__)
    .where(Action.account_id.in_(bindparam("account_ids", expanding=True)), Action.undone_at.is_(None))
    .order_by(Action.deadline, Action.id)
)


def load_histories(step: Step, snapshots: Sequence[AccountSnapshot]) -> list[CollectionsHistory]:
    """Add each account's actions to its snapshot, in one query. Nothing may have been written in between."""
    if not snapshots:
        return []
    rows_by_account = defaultdict(list)
    account_ids = [snapshot.account.id for snapshot in snapshots]
    for row in step.db.connection().execute(_ACTIONS, {"account_ids": account_ids}).all():
        rows_by_account[row.account_id].append(row)
    return [
        CollectionsHistory(snapshot, _actions(snapshot, rows_by_account[snapshot.account.id]))
        for snapshot in snapshots
    ]


def _actions(snapshot: AccountSnapshot, rows: Sequence[Row[Any]]) -> list[RuleAction]:
    if not rows:
        return []
    entries = {entry.id: entry for entry in snapshot.entries}
    return [
        RuleAction(
            id=row.id,
            kind=row.kind,
            key=row.key,
            deadline=row.deadline,
            owed_cents=row.owed_cents,
            next_deadline=row.next_deadline,
            is_spared=row.is_spared,
            about_key=row.about_key,
            fee_position=row.fee_position,
            oldest_due_on=row.oldest_due_on,
            entry=entries.get(row.entry_id),
        )
        for row in rows
    ]
