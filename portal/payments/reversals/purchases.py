"""What a payment had bought is undone here, however the payment came to be reversed.

Fees and cutoffs that it had held off are not purchases: the delinquency rules find those in the ledger.
"""

from portal.district.instance import Step
from portal.language.phrases import Words
from portal.ledger.tables import Entry
from portal.payments.tables import PurchaseReview
from portal.prepay.terms import reverse_payment_toward_old_debt


def undo_purchases(step: Step, payment: Entry, reason: Words, *, is_whole: bool = True) -> None:
    """Call this whenever all or part of a payment leaves an account. The caller holds the account's lock.

    Requests build on payments, so they cannot be called from here. They find the row that this leaves, in
    `requests/purchases.py`.
    """
    if is_whole:
        reverse_payment_toward_old_debt(step, payment, reason)
    if step.db.get(PurchaseReview, payment.account_id) is None:
        step.db.add(PurchaseReview(account_id=payment.account_id))
        step.db.flush()
