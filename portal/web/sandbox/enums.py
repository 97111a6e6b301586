"""The buttons on the sandbox's stand-ins for Stripe and for a bank."""

from enum import StrEnum


class CheckoutAnswer(StrEnum):
    APPROVE = "approve"
    RETURN = "return"  # The payment goes through, and the bank returns it later.
    DECLINE = "decline"


class DashboardAction(StrEnum):
    REFUND = "refund"
    DISPUTE = "dispute"
    WIN_DISPUTE = "win"
