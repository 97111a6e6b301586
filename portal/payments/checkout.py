"""Takes an attempt to the provider, and credits the account when the provider says it was paid.

The member's return, a webhook and the worker all end in `settle`, which asks for the current state and
posts under one key. Any one of them is enough, and their number and order do not matter.
"""

import logging
from contextlib import suppress
from datetime import timedelta

from sqlalchemy import select

from portal.accounts import audit
from portal.core.clock import real_now
from portal.core.errors import PortalError
from portal.core.money import dollars
from portal.district.instance import District, Step
from portal.identity.scope import holding
from portal.identity.secrets import digest
from portal.ledger import books
from portal.ledger.balances import balance_of, entries_of
from portal.ledger.posting import draft
from portal.messaging.outbox import Content, queue_email
from portal.payments.announcements import announce_failure
from portal.payments.attempts import UNDER_WAY, card_fee, find_attempt, lock_attempt, under_way, warnings_for
from portal.payments.gateway import Checkout, Gateway, GatewayRefused, GatewayUnreachable
from portal.payments.receiving import receive
from portal.payments.sandbox_gateway import SandboxGateway
from portal.payments.tables import Attempt

_CHECKOUT_LIFE = timedelta(hours=1)
_CHECK_EVERY = timedelta(minutes=2)
log = logging.getLogger(__name__)


class CheckAgain(PortalError):
    """Something changed while the check page was open."""


def takes_cards(district: District, step: Step) -> bool:
    return step.policy.payments.card is not None and (district.is_sandbox or district.settings.has_stripe)


def gateway_of(district: District) -> Gateway:
    if district.is_sandbox:
        return SandboxGateway(district)
    if not district.settings.has_stripe:
        raise GatewayUnreachable("Stripe is not set up.")
    from portal.payments.stripe_gateway import StripeGateway

    return StripeGateway(district.settings)


def fingerprint(step: Step, attempt: Attempt) -> str:
    """Stands for what the check page showed, so that we can tell if it is still true."""
    return digest(repr((attempt.fee_cents, warnings_for(step, attempt))))[:16]


def begin_checkout(district: District, reference: str, shown: str, site_url: str) -> Attempt:
    """The payer's earlier checkouts are closed first, so that a forgotten tab cannot pay a second time."""
    with district.read() as step:
        attempt = find_attempt(step, reference)
        earlier = [each for each in under_way(step, attempt.account_id) if each.login_id == attempt.login_id]
    for other in earlier if attempt.status == "draft" else []:
        cancel(district, other.reference)
    with district.write() as step:
        attempt = lock_attempt(step, reference)
        if attempt.status == "draft":
            holding(step, attempt.login_id or 0, attempt.account_id)
            attempt.fee_cents = card_fee(
                step.policy, attempt.account, attempt.amount_cents, balance_of(step, attempt.account_id)
            )
        has_changed = attempt.status in ("draft", *UNDER_WAY) and shown != fingerprint(step, attempt)
        if attempt.status == "draft" and not has_changed:
            attempt.status, attempt.site_url = "unknown", site_url
            attempt.expires_at, attempt.next_check_at = real_now() + _CHECKOUT_LIFE, real_now() + _CHECK_EVERY
    if has_changed:
        raise CheckAgain("Something has changed since you opened this page. Please check it again.")
    return settle(district, reference)


def cancel(district: District, reference: str) -> Attempt:
    """If the card got there first, the payment stands."""
    attempt = settle(district, reference)
    if attempt.status == "open" and attempt.checkout_id:
        with suppress(GatewayRefused, GatewayUnreachable):
            gateway_of(district).close_checkout(attempt.checkout_id)
    return settle(district, reference)


def settle(district: District, reference: str) -> Attempt:
    """Brings an attempt up to date with the provider. If that fails, `attempt.error` says why."""
    with district.read() as step:
        attempt = find_attempt(step, reference)
    if attempt.status not in UNDER_WAY:
        return attempt
    try:
        gateway = gateway_of(district)
        known = attempt.checkout_id
        checkout = gateway.current_state(known) if known else gateway.open_checkout(attempt)
    except (GatewayRefused, GatewayUnreachable) as error:
        log.warning("Payment %s: %s", attempt.receipt_number, error)
        with district.write() as step:
            attempt = lock_attempt(step, reference)
            attempt.error = str(error)
            is_over = isinstance(error, GatewayRefused) or real_now() > (attempt.expires_at or real_now())
            if attempt.status == "unknown" and is_over:  # Nobody was given a page to pay on.
                attempt.status = "failed"
            return attempt
    with district.write("online payment") as step:
        attempt = lock_attempt(step, reference)
        if attempt.status in UNDER_WAY:
            _apply(step, attempt, checkout)
        return attempt


def settle_waiting(district: District) -> None:
    """Finds the payments whose member never came back and whose webhook never came."""
    query = select(Attempt.reference).where(
        Attempt.status.in_(UNDER_WAY), Attempt.next_check_at <= real_now()
    )
    with district.read() as step:
        references = step.db.scalars(query.order_by(Attempt.next_check_at).limit(50)).all()
    for reference in references:
        with district.write() as step:
            lock_attempt(step, reference).next_check_at = real_now() + _CHECK_EVERY
        if settle(district, reference).error:
            return  # The provider is in trouble; the rest can wait for the next round.


def _apply(step: Step, attempt: Attempt, checkout: Checkout) -> None:
    attempt.checkout_id, attempt.status, attempt.error = checkout.id, checkout.status, ""
    attempt.checkout_url = checkout.url
    if checkout.status == "expired" and real_now() >= (attempt.expires_at or real_now()):
        _tell_if_still_unpaid(step, attempt)
    if checkout.status != "paid":
        return
    attempt.provider_payment_id, attempt.card = checkout.payment_id, checkout.card
    attempt.paid_at = max(attempt.created_at, min(checkout.paid_at or step.now, step.now))
    if (checkout.total_cents, checkout.currency) != (attempt.total_cents, "usd"):
        attempt.status = "mismatch"
        attempt.error = f"Stripe took {dollars(checkout.total_cents)} {checkout.currency.upper()}"
        audit.record(
            step, attempt.account_id, f"{attempt.error} for a payment of {dollars(attempt.total_cents)}"
        )
        return
    against = {books.CARD_CLEARING: attempt.total_cents, books.CONVENIENCE_FEES: -attempt.fee_cents}
    key, description = f"attempt:{attempt.reference}", "Card payment online"
    entry = draft(
        step, attempt.account_id, key, "payment", description, against, effective_at=attempt.paid_at
    )
    entry.method, entry.reference = attempt.method, attempt.receipt_number
    _send_receipt(step, attempt)
    receive(step, [entry], has_a_receipt=attempt.email)
    attempt.entry_id = entry.id


def _tell_if_still_unpaid(step: Step, attempt: Attempt) -> None:
    """A member whose card was declined, or whose signal dropped, may believe that they have paid."""
    entries = entries_of(step, attempt.account_id)
    if not any(entry.kind == "payment" and entry.recorded_at >= attempt.created_at for entry in entries):
        announce_failure(step, attempt.account, f"unpaid:{attempt.id}", attempt.amount_cents, attempt.email)


def _send_receipt(step: Step, attempt: Attempt) -> None:
    lines = [f"Payment on account {attempt.account.number}: {dollars(attempt.amount_cents)}"]
    if attempt.fee_cents:
        lines.append(f"Convenience fee: {dollars(attempt.fee_cents)}")
    lines.append(f"Total charged to your card: {dollars(attempt.total_cents)}")
    body = "\n".join(
        ["Thank you. We have your payment.", "", *lines, "", f"Receipt {attempt.receipt_number}:"]
    )
    email = Content("payment_received", "Your receipt", body, f"/payments/{attempt.reference}")
    payer = next((o for o in attempt.account.occupancies if o.person.email == attempt.email), None)
    queue_email(step, f"receipt:{attempt.id}", attempt.email, email, payer)
