"""What the reconciliation lists for a person to look at."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select

from portal.accounts.tables import Account
from portal.core.money import dollars
from portal.district.instance import Step
from portal.payments.enums import UNSETTLED_STATUSES, ReversalKind, ReversalStatus
from portal.payments.tables import Attempt, PaymentReversal
from portal.reports.enums import DifferenceKind


@dataclass(frozen=True)
class Difference:
    kind: DifferenceKind
    reference: str
    explanation: str
    cents: int = 0  # What Stripe has, less what the ledger has.
    account: Account | None = None


def loose_ends(step: Step, start: datetime, end: datetime) -> Iterator[Difference]:
    """Find what needs a person's eye, though the figures may agree."""
    unsettled = select(Attempt).where(Attempt.status.in_(UNSETTLED_STATUSES), Attempt.error != "")
    for attempt in step.db.scalars(unsettled):
        amount = dollars(attempt.total_cents)
        yield Difference(
            DifferenceKind.PAYMENT_NOT_SETTLED,
            attempt.receipt_number,
            f"Stripe has not said what became of a payment of {amount}. {attempt.error}",
            account=attempt.account,
        )
    came_back = (PaymentReversal.kind != ReversalKind.RETURN) & (PaymentReversal.restored_cents > 0)
    is_unusual = (
        (PaymentReversal.status == ReversalStatus.FAILED) | (PaymentReversal.breaks_policy != "") | came_back
    )
    is_unconfirmed = PaymentReversal.status == ReversalStatus.UNKNOWN
    refunds = (
        select(PaymentReversal, Account)
        .join(Account)
        .where(is_unconfirmed | (is_unusual & PaymentReversal.created_at.between(start, end)))
        .order_by(PaymentReversal.id)
    )
    for refund, account in step.db.execute(refunds):
        reference = refund.payment.reference if refund.payment else ""
        yield Difference(DifferenceKind.UNUSUAL_REFUND, reference, _explain_refund(refund), account=account)


def _explain_refund(refund: PaymentReversal) -> str:
    amount = dollars(refund.total_cents)
    if refund.is_unknown:
        return f"A refund of {amount} is not confirmed by Stripe yet."
    if refund.is_failed:
        return f"A refund of {amount} was not made. Stripe did not take it."
    if refund.restored_cents:
        return f"A refund of {amount} did not reach the payer, and is back on the account."
    return f"A refund of {amount} was made in Stripe's dashboard. {refund.breaks_policy}"
