"""The office gives money back: credit as a refund, or a mistaken online payment as a void."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.lookup import lock_account
from portal.accounts.tables import Account
from portal.core.clock import real_now
from portal.core.errors import InvalidAnswer, InvalidValue, PortalError
from portal.core.money import dollars
from portal.district.instance import Step
from portal.identity.staff import check_not_own_account
from portal.ledger import books
from portal.ledger.balances import balance_of
from portal.ledger.posting import build_entry, post
from portal.ledger.tables import Entry
from portal.payments.notifications import notify_of_refund
from portal.payments.online.attempts import attempts_on, new_reference
from portal.payments.receiving import NeedsConfirmation
from portal.payments.reversals.posting import unreversed_cents
from portal.payments.tables import Attempt, PaymentReversal
from portal.servicing.account_rules import apply_account_rules

_KEEP_ASKING_FOR = timedelta(hours=6)  # Well inside the day for which Stripe remembers a key.


@dataclass(frozen=True)
class Refund:
    account_id: int
    amount_cents: int
    reason: str
    form_id: str
    attempt_id: int | None = None  # The online payment that it goes back through, or else
    check_number: str = ""  # the district's own check.
    by_manager: bool = False
    accepted: Collection[str] = ()  # The doubts that the manager has been shown.


def refundable(step: Step, account_id: int) -> list[tuple[Attempt, int]]:
    """Each online payment, with what is left of it."""
    paid = attempts_on(step, account_id, "paid")
    left = [(each, unreversed_cents(step, step.db.get_one(Entry, each.entry_id))[0]) for each in paid]
    return [(each, cents) for each, cents in left if cents]


def credit_to_refund(step: Step, account_id: int) -> int:
    asked = sum(each.amount_cents for each in unconfirmed_refunds(step, account_id))
    return max(-balance_of(step, account_id) - asked, 0)


def unconfirmed_refunds(step: Step, account_id: int) -> list[PaymentReversal]:
    return list(step.db.scalars(select(PaymentReversal).filter_by(account_id=account_id, status="unknown")))


def why_not_refundable(step: Step, account: Account) -> str:
    rules, prepay = step.policy.payments, step.policy.prepay
    if account.plan == "prepay" and not (prepay and prepay.allows_refunds):
        return "Nothing is refunded while an account is on prepay."
    return (
        "" if rules.refunds_credit or rules.manager_may_void else "The district gives credit, never refunds."
    )


def why_no_refund(step: Step, account: Account, *, by_manager: bool) -> str:
    """Empty if this person can give anything back just now."""
    rules = step.policy.payments
    if words := why_not_refundable(step, account):
        return words
    if (rules.refunds_credit and credit_to_refund(step, account.id)) or (
        rules.manager_may_void and by_manager
    ):
        return ""
    rule = (
        "This account has no credit to refund."
        if rules.refunds_credit
        else "The district gives credit, never refunds."
    )
    return rule + " A manager can void an online payment that was made by mistake." * rules.manager_may_void


def issue_refund(step: Step, refund: Refund) -> PaymentReversal:
    """The same form twice gives once. One through the provider is only recorded here: `settle` sends it."""
    account = lock_account(step, refund.account_id)
    check_not_own_account(step, account)
    key = f"refund-{new_reference(step, account.id, refund.form_id)}"
    if earlier := step.db.scalar(select(PaymentReversal).filter_by(key=key)):
        if earlier.amount_cents != refund.amount_cents:
            raise PortalError(
                f"This form has already been used for {dollars(earlier.amount_cents)}. Start a new refund."
            )
        return earlier
    takeback = PaymentReversal(
        key=key,
        account_id=account.id,
        kind=_kind(step, account, refund),
        status="unknown",
        amount_cents=refund.amount_cents,
        fee_cents=0,
        reason=refund.reason,
        author=step.author,
        created_at=step.now,
    )
    if refund.attempt_id:
        attempt = _through_the_provider(step, takeback, refund.attempt_id)
        owed = balance_of(step, account.id) + refund.amount_cents
        doubt = f"This voids {dollars(refund.amount_cents)}, and the account will then owe {dollars(owed)}."
        if takeback.kind == "void" and owed > 0 and doubt not in refund.accepted:
            raise NeedsConfirmation([doubt])
        attempt.next_check_at = real_now()
        step.db.add(takeback)
        step.db.flush()
    else:
        _by_check(step, account, takeback, refund.check_number)
    return takeback


def _kind(step: Step, account: Account, refund: Refund) -> str:
    rules, credit = step.policy.payments, credit_to_refund(step, account.id)
    if words := why_not_refundable(step, account):
        raise PortalError(words)
    if refund.amount_cents <= 0:
        raise InvalidValue("must be more than zero", "amount")
    if rules.refunds_credit and refund.amount_cents <= credit:
        return "refund"
    may_void = rules.manager_may_void and refund.attempt_id
    if may_void and refund.by_manager:
        return "void"
    rule = (
        f"Only credit can be refunded, and this account has {dollars(credit)}."
        if rules.refunds_credit
        else "The district gives credit, never refunds."
    )
    raise PortalError(
        rule + (" A manager can void an online payment that was made by mistake." if may_void else "")
    )


def _through_the_provider(step: Step, takeback: PaymentReversal, attempt_id: int) -> Attempt:
    attempt = step.db.get_one(Attempt, attempt_id, populate_existing=True)
    if (attempt.account_id, attempt.status) != (takeback.account_id, "paid"):
        raise InvalidAnswer("That payment is no longer on this account.", "way")
    payment = step.db.get_one(Entry, attempt.entry_id)
    cents, fee_cents = unreversed_cents(step, payment)
    if takeback.amount_cents > cents:
        raise InvalidValue(
            f"can be at most {dollars(cents)}, which is what is left of that payment", "amount"
        )
    terms = step.policy.payments.online.get(attempt.method)
    if takeback.amount_cents == cents and terms and terms.fee_is_refunded:
        takeback.fee_cents = fee_cents
    takeback.payment, takeback.give_up_at = payment, real_now() + _KEEP_ASKING_FOR
    return attempt


def _by_check(step: Step, account: Account, takeback: PaymentReversal, number: str) -> None:
    if not number:
        raise InvalidAnswer("Enter the number of the district's check.", "check_number")
    words = f"Credit refunded by check ({number})"
    entry = build_entry(step, account.id, takeback.key, "refund", words, {books.CASH: -takeback.amount_cents})
    entry.method, entry.reference, entry.reason = "check", number, takeback.reason
    takeback.status, takeback.entry_id = "done", post(step, entry).id
    step.db.add(takeback)
    audit.record(
        step, account.id, f"Refunded {dollars(takeback.amount_cents)} by check {number}: {takeback.reason}"
    )
    apply_account_rules(step, [account])
    notify_of_refund(step, account, takeback, None)
