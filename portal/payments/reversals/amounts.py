"""How money that goes back divides between a payment and its convenience fee. This needs no database."""

from typing import NamedTuple

from portal.payments.enums import ReversalKind


class PaymentAndFee(NamedTuple):
    payment_cents: int  # What counts toward the member's balance.
    fee_cents: int


def divide_reversal(kind: ReversalKind, total_cents: int, unreversed: PaymentAndFee) -> PaymentAndFee:
    """Take money that has already gone back out of the payment first, and then out of its fee.

    A refund of exactly the fee's amount is taken to be the fee. Anything beyond both, as when a refund is
    followed by a dispute, is the member's to repay.
    """
    if kind == ReversalKind.REFUND and total_cents == unreversed.fee_cents:
        return PaymentAndFee(0, total_cents)
    beyond_payment_cents = max(total_cents - unreversed.payment_cents, 0)
    fee_cents = min(unreversed.fee_cents, beyond_payment_cents)
    return PaymentAndFee(total_cents - fee_cents, fee_cents)


def divide_restored(restored_cents: int, reversed_payment_cents: int) -> PaymentAndFee:
    """Give money that has come back again to the member first, and then to the fee."""
    payment_cents = min(restored_cents, reversed_payment_cents)
    return PaymentAndFee(payment_cents, restored_cents - payment_cents)
