"""Payments that have been made and have not cleared."""

from sqlalchemy import select

from portal.district.instance import Step
from portal.ledger.tables import PendingPayment
from portal.ledger.values import UnpostedEntry, pending_payment


def pending_of(step: Step, account_id: int) -> list[UnpostedEntry]:
    """Return the account's pending payments, as the entries that they will be."""
    payments = step.db.scalars(select(PendingPayment).where(PendingPayment.account_id == account_id))
    return [pending_payment(payment.amount_cents, payment.made_at) for payment in payments]


def pending_cents(step: Step, account_id: int) -> int:
    return -sum(entry.amount_cents for entry in pending_of(step, account_id))
