"""The entries for money that goes back to a payer, or comes back again. The account is locked."""

from collections.abc import Sequence

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.tables import Account
from portal.core.money import dollars
from portal.core.wording import long_date
from portal.district.instance import Step
from portal.ledger import books
from portal.ledger.posting import draft, find_entry, post, reverse
from portal.ledger.tables import Entry
from portal.payments.announcements import announce_restored
from portal.payments.receiving import is_online, receive
from portal.payments.tables import Takeback
from portal.prepay.terms import return_share
from portal.upkeep.reviews import review_accounts

DISPUTE_WON = "The dispute with the bank is over, and the payment stands"
VERBS = {"return": "Returned", "lapse": "Not completed", "refund": "Refunded", "void": "Voided"}


def takebacks_of(step: Step, payment_id: int) -> Sequence[Takeback]:
    query = select(Takeback).filter_by(payment_id=payment_id).order_by(Takeback.id)
    return step.db.scalars(query.execution_options(populate_existing=True)).all()


def left_of(step: Step, payment: Entry) -> tuple[int, int]:
    """What has not gone back, and is not about to: of the payment, and of its convenience fee."""
    cents = -payment.amount_cents
    fee_cents = -sum(side.amount_cents for side in payment.postings if side.book == books.CONVENIENCE_FEES)
    for each in takebacks_of(step, payment.id):
        if each.status != "failed":
            own, fee = _split(each, each.restored_cents)
            cents, fee_cents = cents - each.amount_cents + own, fee_cents - each.fee_cents + fee
    return max(cents, 0), max(fee_cents, 0)


def attach(step: Step, takeback: Takeback, payment: Entry, total_cents: int) -> None:
    """For money that has gone already. It comes out of the payment first, and then out of its fee.

    A refund of just the fee's amount is taken to be the fee. Anything beyond both, as when a refund is
    followed by a dispute, is the member's to repay.
    """
    cents, fee_cents = left_of(step, payment)
    is_just_the_fee = takeback.kind == "refund" and total_cents == fee_cents
    takeback.fee_cents = fee_cents if is_just_the_fee else min(fee_cents, max(total_cents - cents, 0))
    takeback.amount_cents = total_cents - takeback.fee_cents
    takeback.account_id, takeback.payment, takeback.status = payment.account_id, payment, "unknown"
    takeback.author, takeback.created_at = step.author, step.now
    step.db.add(takeback)
    step.db.flush()


def post_takeback(step: Step, takeback: Takeback) -> None:
    """A whole payment is reversed, so its bills are unpaid again. A part is a new charge."""
    payment, verb = takeback.payment, VERBS[takeback.kind]
    assert payment is not None
    against = {_book(payment): -takeback.total_cents, books.CONVENIENCE_FEES: takeback.fee_cents}
    is_return = takeback.kind in ("return", "lapse")
    if takeback.amount_cents == -payment.amount_cents and not find_entry(step, f"reversal:{payment.id}"):
        entry = draft(
            step,
            payment.account_id,
            f"reversal:{payment.id}",
            "reversal",
            f"{verb}: {payment.description}",
            against,
        )
        entry.reverses_id, entry.is_return = payment.id, is_return
        return_share(step, payment, takeback.reason)
    else:
        day = long_date(step.calendar.day_of(payment.effective_at))
        words = f"{verb} from the {dollars(-payment.amount_cents)} payment of {day}"
        kind, due_on = ("chargeback", step.today) if is_return else ("refund", None)
        entry = draft(
            step, payment.account_id, f"takeback:{takeback.id}", kind, words, against, due_on=due_on
        )
    entry.reason, entry.author = takeback.reason, takeback.author
    entry.reference = payment.reference
    takeback.status, takeback.entry_id = "done", post(step, entry).id
    audit.record(
        step, payment.account_id, f"{verb} {dollars(takeback.total_cents)} of a payment: {takeback.reason}"
    )


def restore(step: Step, account: Account, takeback: Takeback, restored_cents: int) -> None:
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
        review_accounts(step, [account])
    else:
        against = {_book(payment): cents + fee - fee_before, books.CONVENIENCE_FEES: fee_before - fee}
        key, words = f"restored:{takeback.id}:{restored_cents}", f"Restored: {payment.description}"
        entry = draft(step, account.id, key, "payment", words, against)
        entry.method, entry.reference, entry.reason = payment.method, payment.reference, why
        receive(step, [entry], is_announced=False)
    announce_restored(step, account, takeback, cents, why)


def _split(takeback: Takeback, cents: int) -> tuple[int, int]:
    """Into the member's part and the fee's."""
    return min(cents, takeback.amount_cents), max(cents - takeback.amount_cents, 0)


def _book(payment: Entry) -> str:
    return books.CARD_CLEARING if is_online(payment) else books.CASH
