"""The amounts due that a bill run tells of, found without applying every account's rules.

Most accounts owed nothing before their bill, so their history cannot change the answer and is not read.
Only one that is behind, or has a charge with a deadline of its own, needs a forecast to say what comes first.
"""

from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import select

from portal.accounts.due import AmountDue
from portal.accounts.tables import Account
from portal.billing.saving import NewBill
from portal.delinquency.amount_due import amount_due_in
from portal.delinquency.loading import load_histories
from portal.district.instance import Step
from portal.ledger.allocation import allocate_payments
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.tables import PendingPayment
from portal.ledger.values import EntryValue, UnpostedEntry
from portal.snapshots.account import AccountSnapshot
from portal.snapshots.amount_due import amount_due_without_forecast
from portal.snapshots.loading import load_snapshots


def amounts_due_after(
    step: Step, bills: Sequence[NewBill], also_changed: Sequence[Account]
) -> dict[int, AmountDue]:
    """Return an amount due for each account of these saved bills, by its id. Most have no forecast.

    `also_changed` are accounts on which the run has posted more than a bill.
    """
    bills_by_account: defaultdict[int, list[NewBill]] = defaultdict(list)
    for bill in bills:
        bills_by_account[bill.account.id].append(bill)
    paying = select(PendingPayment.account_id).where(PendingPayment.account_id.in_(bills_by_account))
    unusual_ids = {*step.db.scalars(paying), *(account.id for account in also_changed)}

    amounts = {}
    with_history = []
    for account_id, own_bills in bills_by_account.items():
        if account_id in unusual_ids or _history_matters(own_bills[0]):
            with_history.append(own_bills[0].account)
        else:
            amounts[account_id] = _from_bills_alone(step, own_bills)
    return amounts | _from_history(step, load_snapshots(step, with_history))


def _history_matters(first_bill: NewBill) -> bool:
    account = first_bill.account
    was_upgraded = account.class_key != first_bill.class_key  # That brings a charge of its own.
    return first_bill.previous_balance_cents > 0 or was_upgraded or not account.has_service


def _from_bills_alone(step: Step, bills: Sequence[NewBill]) -> AmountDue:
    entries = [
        UnpostedEntry(EntryKind.BILL, Cause.BILL_RUN, bill.total_cents, step.now, bill.due_on)
        for bill in bills
    ]
    if credit_cents := -bills[0].previous_balance_cents:
        entries.append(UnpostedEntry(EntryKind.CREDIT, Cause.BILL_RUN, -credit_cents, step.now))
    return amount_due_without_forecast(entries, allocate_payments(entries), step.policy, step.now)


def _from_history(step: Step, snapshots: Sequence[AccountSnapshot]) -> dict[int, AmountDue]:
    amounts = {}
    at_risk = []
    for snapshot in snapshots:
        open_items = snapshot.open_items_once_cleared
        entries: list[EntryValue | UnpostedEntry] = [*snapshot.entries, *snapshot.pending]
        due = amount_due_without_forecast(entries, open_items, step.policy, step.now)
        amounts[snapshot.account.id] = due
        has_own_deadline = any(charge.has_own_deadline for charge in open_items.charges)
        if due.past_due_cents or has_own_deadline or not snapshot.account.has_service:
            at_risk.append(snapshot)
    for history in load_histories(step, at_risk):
        case = history.caught_up(step.policy, step.now)
        amounts[history.account.id] = amount_due_in(case, history.latest_moment(step.now))
    return amounts
