"""One or two words for what a reversal did.

They come from its cause, because a reversal stored by the first release has no description apart from that
of the entry that it reverses.
"""

from portal.district.instance import Step
from portal.ledger.enums import Cause
from portal.ledger.tables import Entry
from portal.payments.tables import PaymentReversal


def reversal_verb(step: Step, reversal: Entry) -> str:
    if reversal.cause == Cause.PAYMENT_REVERSAL:
        return str(step.db.get_one(PaymentReversal, reversal.cause_id).kind.label)
    if reversal.cause in (Cause.DISPUTE_WON, Cause.REFUND_FAILED):
        return "Restored"
    if reversal.cause == Cause.PAYMENT_MOVED_OUT:
        return "Moved to another account"
    if reversal.cause == Cause.BILL_CANCELED:
        return "Canceled"
    if reversal.cause == Cause.WAIVER:
        return "Waived"
    return "Reversed"
