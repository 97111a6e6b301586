"""The entries for money that goes back to a payer, or comes back again. The account is locked."""

from collections.abc import Sequence

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.tables import Account
from portal.core.money import dollars
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.ledger import books
from portal.ledger.posting import build_entry, find_entry, post, reverse
from portal.ledger.tables import Entry
from portal.payments.notifications import notify_of_restored
from portal.payments.receiving import is_online, receive
from portal.payments.tables import PaymentReversal
from portal.prepay.terms import reverse_payment_toward_old_debt
from portal.servicing.account_rules import apply_account_rules

DISPUTE_WON = "The dispute with the bank is over, and the payment stands"
VERBS = {"return": "Returned", "lapse": "Not completed", "refund": "Refunded", "void": "Voided"}


def reversals_of(step: Step, payment_id: int) -> Sequence[PaymentReversal]:
    query = select(PaymentReversal).filter_by(payment_id=payment_id).order_by(PaymentReversal.id)
    return step.db.scalars(query.execution_options(populate_existing=True)).all()


def unreversed_cents(step: Step, payment: Entry) -> tuple[int, int]:
    """What has not gone back, and is not about to: of the payment, and of its convenience fee."""
    cents = -payment.amount_cents
    fee_cents = -sum(side.amount_cents for side in payment.postings if side.book == books.CONVENIENCE_FEES)
    for each in reversals_of(step, payment.id):
        if each.status != "failed":
            own, fee = _split(each, each.restored_cents)
            cents, fee_cents = cents - each.amount_cents + own, fee_cents - each.fee_cents + fee
    return max(cents, 0), max(fee_cents, 0)


def attach_to_payment(step: Step, takeback: PaymentReversal, payment: Entry, total_cents: int) -> None:
    """For money that has gone already. It comes out of the payment first, and then out of its fee.

    A refund of just the fee's amount is taken to be the fee. Anything beyond both, as when a refund is
    followed by a dispute, is the member's to repay.
    """
    cents, fee_cents = unreversed_cents(step, payment)
    is_just_the_fee = takeback.kind == "refund" and total_cents == fee_cents
    takeback.fee_cents = fee_cents if is_just_the_fee else min(fee_cents, max(total_cents - cents, 0))
    takeback.amount_cents = total_cents - takeback.fee_cents
    takeback.account_id, takeback.payment, takeback.status = payment.account_id, payment, "unknown"
    takeback.author, takeback.created_at = step.author, step.now
    step.db.add(takeback)
    step.db.flush()


def post_reversal(step: Step, takeback: PaymentReversal) -> None:
    """A whole payment is reversed, so its bills are unpaid again. A part is a new charge."""
    payment, verb = takeback.payment, VERBS[takeback.kind]
    assert payment is not None
    against = {_book(payment): -takeback.total_cents, books.CONVENIENCE_FEES: takeback.fee_cents}
    is_return = takeback.kind in ("return", "lapse")
    if takeback.amount_cents == -payment.amount_cents and not find_entry(step, f"reversal:{payment.id}"):
        entry = build_entry(
            step,
            payment.account_id,
            f"reversal:{payment.id}",
            "reversal",
            f"{verb}: {payment.description}",
            against,
        )
        entry.reverses_id, entry.is_return = payment.id, is_return
        reverse_payment_toward_old_debt(step, payment, takeback.reason)
    else:
        day = long_date(step.calendar.day_of(payment.effective_at))
        words = f"{verb} from the {dollars(-payment.amount_cents)} payment of {day}"
        kind, due_on = ("chargeback", step.today) if is_return else ("refund", None)
        entry = build_entry(
            step, payment.account_id, f"takeback:{takeback.id}", kind, words, against, due_on=due_on
        )
    entry.reason, entry.author = takeback.reason, takeback.author
    entry.reference = payment.reference
    takeback.status, takeback.entry_id = "done", post(step, entry).id
    audit.record(
        step, payment.account_id, f"{verb} {dollars(takeback.total_cents)} of a payment: {takeback.reason}"
    )


def restore_payment(step: Step, account: Account, takeback: PaymentReversal, restored_cents: int) -> None:
    """A dispute was won or a refund failed. The money counts from now, when the district has it again."""
    payment, restored_cents = takeback.payment, min(restored_cents, takeback.total_cents)
    if payment is None or restored_cents <= takeback.restored_cents:
        return
    (own_before, fee_before) = _split(takeback, takeback.restored_cents)
    (own, fee) = _split(takeback, restored_cents)
    takeback.restored_cents, cents = restored_cents, own - own_before
    why = DISPUTE_WON if takeback.kind == "return" else "The refund did not reach the payer"
    taken = step.db.get_one(Entry, takeback.entry_id)
    audit.record(step, account.id, f"Restored {dollars(cents + fee - fee_before)}: {why}")
    if taken.reverses_id is None and (own_before, restored_cents) == (0, takeback.total_cents):
        reverse(step, taken, why, "Restored")
        apply_account_rules(step, [account])
    else:
        against = {_book(payment): cents + fee - fee_before, books.CONVENIENCE_FEES: fee_before - fee}
        key, words = f"restored:{takeback.id}:{restored_cents}", f"Restored: {payment.description}"
        entry = build_entry(step, account.id, key, "payment", words, against)
        entry.method, entry.reference, entry.reason = payment.method, payment.reference, why
        receive(step, [entry], is_announced=False)
    notify_of_restored(step, account, takeback, cents, why)


def _split(takeback: PaymentReversal, cents: int) -> tuple[int, int]:
    """Into the member's part and the fee's."""
    return min(cents, takeback.amount_cents), max(cents - takeback.amount_cents, 0)


def _book(payment: Entry) -> str:
    return books.CARD_CLEARING if is_online(payment) else books.CASH
