"""What an account may pay online, how, and at what fee."""

from portal.accounts.forecast import CollectionsForecast
from portal.accounts.tables import Account
from portal.core.errors import InvalidAnswer, PortalError
from portal.core.money import dollars
from portal.district.instance import Step
from portal.ledger.allocation import OpenItems
from portal.ledger.pending import open_items_once_cleared, pending_cents
from portal.payments.limits import check_allowed, limits_on
from portal.policy.describe_payments import SOURCES

MINIMUM_CHARGE_CENTS = 50  # Stripe's own floor.


def methods_for(step: Step, account_id: int) -> list[str]:
    limits = limits_on(step, account_id)
    return [name for name in step.policy.payments.online if not any(each.bars(name) for each in limits)]


def online_fee(step: Step, account: Account, method: str, amount_cents: int) -> int:
    """The fee on a payment of this size, or the reason that it cannot be made."""
    policy, rules = step.policy, step.policy.payments
    if (terms := rules.online.get(method)) is None:
        raise PortalError(f"The district does not take {method} payments online.")
    check_allowed(step, account.id, method)
    fee_cents, least = terms.fee_cents(amount_cents), rules.least
    if policy.prepay and account.plan == "prepay":
        least = policy.prepay.least_payment
    elif amount_cents < least:  # What is due can always be paid off, or it could never be cleared.
        due = open_items_once_cleared(step, account.id).due_now_cents(policy, step.now)
        least = due if 0 < due < least else least
    least = max(least, MINIMUM_CHARGE_CENTS - terms.fee, 1)
    if amount_cents < least:
        raise InvalidAnswer(f"The least you can pay by {SOURCES[method]} is {dollars(least)}.", "amount")
    if amount_cents > rules.most:
        again = "make another payment, with its own fee" if fee_cents else "make another payment"
        raise InvalidAnswer(
            f"The most in one payment is {dollars(rules.most)}. To pay more, {again}.", "amount"
        )
    return fee_cents


def amount_to_ask(
    step: Step, account: Account, once_cleared: OpenItems, forecast: CollectionsForecast
) -> int:
    """Where service is off, just what brings it back: the member may have no more."""
    if forecast.restore_cents:
        return max(forecast.restore_cents - pending_cents(step, account.id), 0)
    if account.plan == "prepay":
        return forecast.loss.pay_cents if forecast.loss else 0
    return max(once_cleared.due_now_cents(step.policy, step.now), 0)
