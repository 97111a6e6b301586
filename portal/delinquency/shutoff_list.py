"""The shut-offs that wait for a person, as the office sees them. Nothing here is saved."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from portal.accounts.forecast import UpcomingAction
from portal.accounts.tables import Account
from portal.delinquency.actions import RuleAction
from portal.delinquency.approved import unapproved_shutoffs
from portal.delinquency.forecast import if_approved
from portal.delinquency.loading import load_histories
from portal.district.instance import Step
from portal.snapshots.loading import load_snapshots


class ListedShutoff(NamedTuple):
    account: Account
    waiting: RuleAction
    loss: UpcomingAction
    oldest_due_on: date | None

    @property
    def reference(self) -> str:
        """Names it in a form. One that has been dropped and listed again has another."""
        return f"{self.account.id}:{self.waiting.key}"


class HeldUp(NamedTuple):
    shutoffs: list[ListedShutoff]
    other_actions: list[RuleAction]  # Fees and notices whose time has come, and that have not been saved.


def held_up(step: Step, accounts: Sequence[Account]) -> HeldUp:
    """Find what is due on these billed accounts and has not been done. Give a batch."""
    found = HeldUp([], [])
    for history in load_histories(step, load_snapshots(step, accounts)):
        case = history.caught_up(step.policy, step.now)
        now = history.latest_moment(step.now)
        found.other_actions.extend(action for action in case.actions if action.id is None)
        for unapproved in unapproved_shutoffs(case, now):
            loss = if_approved(case, unapproved, now)
            if loss and loss.is_waiting:
                oldest_due_on = case.open_items(now).oldest_due_on
                found.shutoffs.append(ListedShutoff(case.account, unapproved.waiting, loss, oldest_due_on))
    return found
