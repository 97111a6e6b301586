"""The books that a sandbox's payment service would keep, calculated from its checkouts and reversals."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from decimal import Decimal

from sqlalchemy import select

from portal.core.money import percent_of
from portal.district.instance import Step
from portal.payments.enums import PayoutStatus, ProviderLineKind, SandboxFate
from portal.payments.tables import Payout, ProviderLine, SandboxCheckout, SandboxReversal

DAYS_TO_CLEAR = 4
RETURN_COST_CENTS = 500
_FEE_PERCENT = Decimal(2)
_PAID_OUT_AFTER = timedelta(days=DAYS_TO_CLEAR + 1)
_PAYMENT_ID_PREFIX = "test-"


def payment_id_for(checkout_id: str) -> str:
    return _PAYMENT_ID_PREFIX + checkout_id


def checkout_id_for(payment_id: str) -> str:
    return payment_id.removeprefix(_PAYMENT_ID_PREFIX)


def lines_so_far(step: Step) -> list[ProviderLine]:
    lines = []
    for checkout in step.db.scalars(select(SandboxCheckout).where(SandboxCheckout.total_cents > 0)):
        lines += _lines_of_checkout(checkout)
    for reversal in step.db.scalars(select(SandboxReversal)):
        lines += _lines_of_reversal(reversal)
    return [line for line in lines if line.created_at <= step.now]


def lines_by_payout_day(step: Step) -> dict[date, list[ProviderLine]]:
    """Group the lines that have been paid out by the day on which they reached the bank."""
    by_day = defaultdict(list)
    for line in lines_so_far(step):
        day = step.calendar.day_of(line.created_at + _PAID_OUT_AFTER)
        if day <= step.today:
            by_day[day].append(line)
    return by_day


def payouts_so_far(step: Step) -> list[Payout]:
    return [
        Payout(
            id=f"test-payout-{day}",
            amount_cents=sum(line.amount_cents - line.fee_cents for line in lines),
            status=PayoutStatus.PAID,
            created_at=lines[0].created_at + _PAID_OUT_AFTER,
            arrives_on=day,
            is_itemized=True,
        )
        for day, lines in lines_by_payout_day(step).items()
    ]


def _lines_of_checkout(checkout: SandboxCheckout) -> list[ProviderLine]:
    """A declined card leaves no line. A bank payment that fails comes in, and later goes back out."""
    cents = checkout.total_cents
    works = checkout.fate == SandboxFate.WORKS
    lines = []
    if checkout.paid_at and (works or checkout.clears_at):
        fee_cents = percent_of(cents, _FEE_PERCENT)
        kind = ProviderLineKind.PAYMENT
        lines.append(_line(checkout.id, kind, checkout.id, cents, fee_cents, checkout.paid_at))
    if checkout.clears_at and not works:
        line_id = f"{checkout.id}-back"
        kind = ProviderLineKind.RETURN
        lines.append(_line(line_id, kind, checkout.id, -cents, RETURN_COST_CENTS, checkout.clears_at))
    return lines


def _lines_of_reversal(reversal: SandboxReversal) -> list[ProviderLine]:
    kind = ProviderLineKind.REFUND if reversal.is_refund else ProviderLineKind.RETURN
    cost_cents = 0 if reversal.is_refund else RETURN_COST_CENTS
    lines = [_line(reversal.id, kind, reversal.checkout_id, -reversal.cents, cost_cents, reversal.created_at)]
    if reversal.restored_at:
        line_id = f"{reversal.id}-back"
        lines.append(_line(line_id, kind, reversal.checkout_id, reversal.cents, 0, reversal.restored_at))
    return lines


def _line(
    line_id: str, kind: ProviderLineKind, checkout_id: str, cents: int, fee_cents: int, at: datetime
) -> ProviderLine:
    return ProviderLine(
        id=line_id,
        kind=kind,
        amount_cents=cents,
        fee_cents=fee_cents,
        created_at=at,
        payment_id=payment_id_for(checkout_id),
        description=f"Test {kind}",
    )
