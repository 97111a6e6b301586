"""Reads what the rules need, for many accounts at once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select

from portal.accounts.holds import holds_by_account
from portal.accounts.tables import Account, Hold
from portal.core.calendar import MICROSECOND
from portal.delinquency.case import CollectionsCase
from portal.delinquency.tables import Action
from portal.district.instance import Step
from portal.ledger.balances import entries_by_account
from portal.ledger.pending import pending_by_account
from portal.ledger.tables import Entry


@dataclass(frozen=True)
class History:
    account: Account
    entries: Sequence[Entry]
    actions: Sequence[Action]
    holds: Sequence[Hold]
    pending: Sequence[Entry]

    @property
    def changes(self) -> list[datetime]:
        money = [entry.effective_at for entry in (*self.entries, *self.pending)]
        return money + [hold.starts_at for hold in self.holds]

    def latest_moment(self, now: datetime) -> datetime:
        """Another machine's clock, or a transaction that began after ours, may be a little ahead."""
        deadlines = [
            a.deadline + MICROSECOND
            for a in self.actions
            if a.kind not in ("restore", "restore_fee", "cleared")
        ]
        return max(now, self.account.reviewed_through, *self.changes, *deadlines)

    def as_of(self, step: Step, since: datetime) -> CollectionsCase:
        """The case without what the rules did from this moment on."""
        earlier = {action.key: action for action in self.actions if action.deadline >= since}
        charges = {entry.id for entry in self.entries if entry.amount_cents > 0 and not entry.reverses_id}
        waived = frozenset(entry.reverses_id for entry in self.entries if entry.reverses_id in charges)
        left_out = waived | {action.entry_id for action in earlier.values()}
        entries = [e for e in self.entries if e.id not in left_out and e.reverses_id not in waived]
        actions = [action for action in self.actions if action.key not in earlier]
        return CollectionsCase(
            step,
            self.account,
            step.policy,
            self.holds,
            [*entries, *self.pending],
            actions,
            earlier,
            frozenset(filter(None, waived)),
        )


def histories_of(step: Step, accounts: Sequence[Account]) -> list[History]:
    ids = [account.id for account in accounts]
    entries, holds, actions = entries_by_account(step, ids), holds_by_account(step, ids), defaultdict(list)
    pending = pending_by_account(step, ids)
    if not step.has_none(Action, *ids):
        query = select(Action).where(Action.account_id.in_(ids), Action.undone_at.is_(None))
        for action in step.db.scalars(
            query.order_by(Action.deadline, Action.id).execution_options(populate_existing=True)
        ):
            actions[action.account_id].append(action)
    return [
        History(each, entries[each.id], actions[each.id], holds[each.id], pending[each.id])
        for each in accounts
    ]
