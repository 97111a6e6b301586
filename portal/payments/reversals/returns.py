"""Returned checks, failed bank payments and chargebacks: the fee, the limits, and telling the member."""

from sqlalchemy import update

from portal.accounts.tables import Account
from portal.core.clock import real_now
from portal.core.errors import InvalidValue, PortalError
from portal.core.money import dollars
from portal.district.instance import Step
from portal.ledger.posting import find_entry, post_charge
from portal.ledger.tables import Entry
from portal.payments.limits import Limit, limits_on
from portal.payments.notifications import notify_of_limit, notify_of_reversal
from portal.payments.online.attempts import attempts_on
from portal.payments.receiving import is_online, lock_payment
from portal.payments.reversals.posting import attach_to_payment, post_reversal
from portal.payments.tables import Autopay, PaymentReversal
from portal.policy.model import Policy
from portal.servicing.account_rules import apply_account_rules

BANK_REASONS = {
    "insufficient_funds": "There was not enough money in the bank account",
    "account_closed": "The bank account is closed",
    "no_account": "The bank has no such account",
    "invalid_account_number": "The bank has no such account",
    "incorrect_account_details": "The bank has no such account",
    "debit_not_authorized": "The account holder told the bank that it was not authorized",
    "fraudulent": "The cardholder told the bank that it was not theirs",
}


def returned_fee(policy: Policy, account: Account) -> int:
    own = policy.prepay.returned_fee if policy.prepay and account.plan == "prepay" else None
    return policy.payments.returned_fee if own is None else own


def return_payment(
    step: Step, entry_id: int, reason: str, cost_cents: int = 0, *, is_fraud: bool = False
) -> None:
    """For a payment that came through the office. Doing it twice does it once."""
    payment, account = lock_payment(step, entry_id)
    if is_online(payment):
        raise PortalError("Stripe reports a returned online payment itself, and it is then posted here.")
    if payment.method == "cash":
        raise PortalError("Cash cannot be returned by a bank. If it was keyed by mistake, say so instead.")
    if cost_cents < 0:
        raise InvalidValue("cannot be negative", "cost")
    if reversal := find_entry(step, f"reversal:{payment.id}"):
        if not reversal.is_return:
            raise PortalError(f"This payment is no longer on this account. {reversal.description}.")
        return
    takeback = PaymentReversal(key=f"return:{payment.id}", kind="return", reason=reason, is_fraud=is_fraud)
    record_return(step, account, payment, takeback, -payment.amount_cents, cost_cents)


def record_return(
    step: Step, account: Account, payment: Entry, takeback: PaymentReversal, total_cents: int, cost_cents: int
) -> None:
    """The account is locked. One payment brings one fee, however many times it is disputed."""
    limits = limits_on(step, account.id)
    attach_to_payment(step, takeback, payment, total_cents)
    post_reversal(step, takeback)
    own = returned_fee(step.policy, account)
    cost_cents = cost_cents * step.policy.payments.returned_adds_bank_cost
    is_charged = (
        takeback.kind == "return" and own + cost_cents and not find_entry(step, f"returned:{payment.id}")
    )
    if is_charged:
        words = f"Fee for the returned payment of {dollars(-payment.amount_cents)}"
        words += f": {dollars(own)}, plus the bank's {dollars(cost_cents)}" if cost_cents else ""
        post_charge(
            step, account.id, f"returned:{payment.id}", "fee", words, own + cost_cents, "service fees"
        )
    account.schedule_rules_from(step.now)
    apply_account_rules(step, [account])
    fate = "was returned unpaid." if takeback.kind == "return" else "did not go through."
    if takeback.amount_cents != -payment.amount_cents:
        fate = f"was disputed, and the bank took back {dollars(takeback.amount_cents)}."
    fee = f" The fee is {dollars(own + cost_cents)}." if is_charged else ""
    notify_of_reversal(step, account, payment, f"taken back:{takeback.key}", fate + fee, takeback.reason)
    enforce_new_limits(step, account, limits)


def enforce_new_limits(step: Step, account: Account, before: list[Limit]) -> None:
    """Gives notice, and has the worker close any checkout page and stop any autopay that they bar."""
    for limit in limits_on(step, account.id):
        if limit not in before:
            notify_of_limit(step, account, limit)
            step.db.execute(
                update(Autopay)
                .where(Autopay.account_id == account.id, Autopay.check_at > step.now)
                .values(check_at=step.now)
            )
            for attempt in attempts_on(step, account.id, "open"):
                attempt.next_check_at = real_now()
