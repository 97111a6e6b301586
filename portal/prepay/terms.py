"""Starting prepay, and the arrangement that pays off an old debt from each payment."""

from portal.accounts.tables import Account
from portal.core.errors import InvalidValue, PortalError
from portal.core.money import dollars, percent_of
from portal.core.wording import number
from portal.district.instance import Step
from portal.language.phrases import alternatives
from portal.ledger import books
from portal.ledger.balances import balance_in_book
from portal.ledger.deposits import apply_deposit
from portal.ledger.posting import build_entry, find_entry, post, reverse
from portal.ledger.tables import Entry
from portal.policy.model import Policy
from portal.policy.prepay import Prepay
from portal.prepay.tables import Enrollment


def terms_of(policy: Policy) -> Prepay:
    if policy.prepay is None:
        raise PortalError("The district's policy has no prepay.")
    return policy.prepay


def check_may_prepay(policy: Policy, class_key: str, arrangement_cents: int) -> None:
    if policy.prepay is None:
        raise InvalidValue("is not offered by this policy", "plan")
    if class_key not in policy.prepay.classes:
        raise InvalidValue(f"is only for class {alternatives(policy.prepay.classes)}", "plan")
    most = policy.prepay.arrangement_most if policy.prepay.arrangement_percent else 0
    if not 0 <= arrangement_cents <= most:
        raise InvalidValue(f"must be from $0.00 to {dollars(most)}", "arrangement")


def enroll(step: Step, account: Account, key: str, old_debt_cents: int = 0) -> None:
    """`old_debt_cents` is an arrangement from before the portal's records, owed on top of the balance."""
    account.plan = "prepay"
    step.db.merge(Enrollment(account_id=account.id, enrolled_at=step.now, next_day=step.today))
    apply_deposit(step, account.id, f"{key}:deposit")
    if old_debt_cents:
        against = {books.ARRANGEMENTS: old_debt_cents, books.OPENING: -old_debt_cents}
        post(
            step,
            build_entry(step, account.id, f"{key}:debt", "arrangement", "Old debt brought forward", against),
        )
    account.schedule_rules_from(step.now)


def move_debt(step: Step, account_id: int, key: str, cents: int) -> None:
    """Into the arrangement or, with a negative amount, back to the balance."""
    if cents:
        words = "Moved to your prepay arrangement" if cents > 0 else "The rest of your prepay arrangement"
        post(step, build_entry(step, account_id, key, "arrangement", words, {books.ARRANGEMENTS: cents}))


def arrangement_left(step: Step, account_id: int) -> int:
    return balance_in_book(step, account_id, books.ARRANGEMENTS)


def pay_toward_old_debt(step: Step, payment: Entry) -> None:
    percent, left = terms_of(step.policy).arrangement_percent, arrangement_left(step, payment.account_id)
    if share := min(percent_of(-payment.amount_cents, percent), left):
        part = f"{number(percent, 4)}% of" if share < left else "the last of it, from"
        words = f"To your old debt: {part} {dollars(-payment.amount_cents)}, leaving {dollars(left - share)}"
        key, against = f"share:{payment.id}", {books.ARRANGEMENTS: -share}
        post(
            step,
            build_entry(
                step,
                payment.account_id,
                key,
                "arrangement",
                words,
                against,
                effective_at=payment.effective_at,
            ),
        )


def reverse_payment_toward_old_debt(step: Step, payment: Entry, reason: str) -> None:
    if share := find_entry(step, f"share:{payment.id}"):
        reverse(step, share, reason)


def payment_for(terms: Prepay, credit_cents: int, arrangement_cents: int) -> int:
    """The least payment that adds this much credit, once the old debt has had its share."""
    cents = max(
        min(
            int(credit_cents * 100 / (100 - terms.arrangement_percent)) - 100,
            credit_cents + arrangement_cents,
        ),
        credit_cents,
    )
    while cents - min(percent_of(cents, terms.arrangement_percent), arrangement_cents) < credit_cents:
        cents += 1
    return max(cents, terms.least_payment)
