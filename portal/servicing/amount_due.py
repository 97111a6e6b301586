"""Where everything that shows an amount to pay gets it."""

from collections.abc import Sequence

from portal.accounts.due import AmountDue
from portal.accounts.tables import Account
from portal.delinquency.amount_due import amount_due_in
from portal.delinquency.loading import load_histories
from portal.district.instance import Step
from portal.prepay.amount_due import prepay_amount_due
from portal.prepay.position import PrepayPosition
from portal.snapshots.loading import load_snapshots


def amount_due_of(step: Step, account: Account) -> AmountDue:
    return amounts_due_of(step, [account])[account.id]


def amounts_due_of(step: Step, accounts: Sequence[Account]) -> dict[int, AmountDue]:
    """Say what each account must pay now, by its id. It is right even if the worker is behind."""
    amounts = {}
    billed = [account for account in accounts if not account.is_prepay]
    for history in load_histories(step, load_snapshots(step, billed)):
        case = history.caught_up(step.policy, step.now)
        amounts[history.account.id] = amount_due_in(case, history.latest_moment(step.now))
    for account in accounts:
        if account.is_prepay:
            amounts[account.id] = prepay_amount_due(PrepayPosition(step, account))
    return amounts
