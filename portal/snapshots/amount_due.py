"""The part of an amount due that follows from the ledger alone. The rules add what happens next."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from portal.accounts.due import AmountDue, InstallmentDue
from portal.ledger.allocation import OpenCharge, OpenItems
from portal.ledger.enums import EntryKind
from portal.ledger.values import EntryValue, UnpostedEntry
from portal.policy.model import Policy


def amount_due_without_forecast(
    entries: Sequence[EntryValue | UnpostedEntry], open_items: OpenItems, policy: Policy, moment: datetime
) -> AmountDue:
    """`open_items` is what `entries` leave open at `moment`. Both count the payments that are processing."""
    asked = charges_to_ask_for(open_items, policy, moment)
    pay_now_cents = sum(charge.unpaid_cents for charge in asked)
    not_asked = open_items.charges[len(asked) :]
    overdue = open_items.overdue(policy, moment)
    coming = [charge for charge in asked if not charge.is_overdue(policy, moment)]
    pending_cents = -sum(
        entry.amount_cents for entry in entries if entry.is_pending and entry.effective_at <= moment
    )
    return AmountDue(
        pay_now_cents=pay_now_cents,
        due_on=coming[0].due_on if coming else None,
        past_due_cents=open_items.overdue_cents(policy, moment),
        past_due_since=overdue[0].due_on if overdue else None,
        balance_cents=open_items.balance_cents + pending_cents,
        pending_cents=pending_cents,
        installments=tuple(_installments_among(asked, entries)),
        next_bill_cents=sum(charge.unpaid_cents for charge in not_asked if charge.due_on is None),
        later_cents=sum(charge.unpaid_cents for charge in not_asked if charge.due_on),
        has_later_installments=any(charge.entry.kind == EntryKind.INSTALLMENT for charge in not_asked),
    )


def charges_to_ask_for(open_items: OpenItems, policy: Policy, moment: datetime) -> list[OpenCharge]:
    """Take all that is overdue or falls due by the next due date, and every bill or fine that is posted.

    Payments settle the charges in their order, so these are always the first ones. Charges that wait
    for the next bill are asked for only if they are all that is owed.
    """
    charges = open_items.charges
    if open_items.oldest_due_on is None:
        return charges
    not_overdue = [charge for charge in charges if not charge.is_overdue(policy, moment)]
    last_day = min((charge.due_on for charge in not_overdue if charge.due_on), default=date.min)
    for charge in charges:
        if charge.due_on and (charge.is_bill or charge.is_fine or charge.is_overdue(policy, moment)):
            last_day = max(last_day, charge.due_on)
    return [charge for charge in charges if charge.due_on and charge.due_on <= last_day]


def _installments_among(
    charges: Sequence[OpenCharge], entries: Sequence[EntryValue | UnpostedEntry]
) -> Iterator[InstallmentDue]:
    """Number each by its place among the installments that have the same cause."""
    for charge in charges:
        installment = charge.entry
        if installment.kind != EntryKind.INSTALLMENT or charge.due_on is None:
            continue
        schedule = [
            entry.due_on
            for entry in entries
            if entry.kind == EntryKind.INSTALLMENT
            and entry.due_on
            and (entry.cause, entry.cause_id) == (installment.cause, installment.cause_id)
        ]
        number = sum(due_on <= (installment.due_on or charge.due_on) for due_on in schedule)
        yield InstallmentDue(number, len(schedule), charge.unpaid_cents, charge.due_on)
