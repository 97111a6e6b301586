"""Payments that are for a fine or a down payment. `ledger.allocation` settles that charge first."""

from collections.abc import Sequence

from sqlalchemy import select

from portal.district.instance import Step
from portal.ledger.allocation import OpenCharge
from portal.ledger.balances import open_items_of
from portal.ledger.enums import EntryKind
from portal.ledger.tables import Entry


def charges_that_can_be_named(step: Step, account_id: int) -> list[OpenCharge]:
    """List those with a deadline of their own, unless any payment would go to them anyway."""
    charges = open_items_of(step, account_id).charges
    named = [charge for charge in charges if charge.has_own_deadline]
    return [] if named == charges[: len(named)] else named


def date_after_their_charges(step: Step, payments: Sequence[Entry]) -> None:
    """Count each unsaved payment from no sooner than a charge of the same day that it is for.

    One with a date and no time counts from midday. It would otherwise go to older debts, and leave that
    afternoon's fine unpaid.
    """
    if not payments:
        return
    later_charges = select(Entry).where(
        Entry.account_id.in_({payment.account_id for payment in payments}),
        Entry.effective_at > min(payment.effective_at for payment in payments),
        Entry.kind.in_([EntryKind.CHARGE, EntryKind.DOWN_PAYMENT]),
        Entry.due_on.is_not(None),
    )
    for charge in step.db.scalars(later_charges).all():
        for payment in payments:
            if _is_for(payment, charge) and _same_day(step, payment, charge):
                payment.effective_at = max(payment.effective_at, charge.effective_at)


def _is_for(payment: Entry, charge: Entry) -> bool:
    is_equal = payment.account_id == charge.account_id and payment.amount_cents == -charge.amount_cents
    return is_equal or payment.settles_id == charge.id


def _same_day(step: Step, payment: Entry, charge: Entry) -> bool:
    return step.calendar.day_of(payment.effective_at) == step.calendar.day_of(charge.effective_at)
