"""Payments that are taken back: keyed by mistake, or returned by the bank."""

from portal.accounts import audit
from portal.accounts.lookup import lock_account
from portal.accounts.tables import Account
from portal.core.errors import PortalError
from portal.core.money import dollars
from portal.district.instance import Step
from portal.ledger.posting import find_entry, post_charge, reverse
from portal.payments.announcements import announce_taking_back
from portal.payments.receiving import find_payment, is_online
from portal.policy.model import Policy
from portal.prepay.terms import return_share
from portal.upkeep.reviews import review_accounts


def returned_fee(policy: Policy, account: Account) -> int:
    own = policy.prepay.returned_fee if policy.prepay and account.plan == "prepay" else None
    return policy.payments.returned_fee if own is None else own


def take_back(step: Step, entry_id: int, reason: str, *, was_returned: bool) -> None:
    """Doing it twice does it once. A returned payment brings the policy's fee."""
    payment = find_payment(step, entry_id)
    if is_online(payment) and not was_returned:
        raise PortalError("An online payment cannot be reversed here, because the card would stay charged.")
    if payment.method == "cash" and was_returned:
        raise PortalError("Cash cannot be returned by a bank. If it was keyed by mistake, say so instead.")
    account = lock_account(step, payment.account_id)
    if find_entry(step, f"reversal:{payment.id}"):
        return
    verb, fee_cents = ("Returned", returned_fee(step.policy, account)) if was_returned else ("Reversed", 0)
    reverse(step, payment, reason, verb)
    return_share(step, payment, reason)
    if fee_cents:
        words = f"Fee for the returned payment of {dollars(-payment.amount_cents)}"
        post_charge(step, account.id, f"returned:{payment.id}", "fee", words, fee_cents, "service fees")
    audit.record(step, account.id, f"{verb} a payment of {dollars(-payment.amount_cents)}: {reason}")
    review_accounts(step, [account])
    fate = "was returned unpaid." if was_returned else "was posted by mistake, and is removed."
    announce_taking_back(
        step, account, payment, fate + (f" The fee is {dollars(fee_cents)}." if fee_cents else "")
    )
