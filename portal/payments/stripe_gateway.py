"""Stripe Checkout. Card numbers go from the member's browser to Stripe, and never come here."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime

import stripe
from stripe.params.checkout import SessionCreateParams, SessionCreateParamsLineItem

from portal.core.errors import PortalError
from portal.district.settings import Settings
from portal.payments.gateway import Checkout, GatewayRefused, GatewayUnreachable
from portal.payments.tables import Attempt

TIMEOUT_SECONDS = 10
_SIGNATURE_TOLERANCE_SECONDS = 300


@dataclass(frozen=True)
class Event:
    id: str
    type: str
    object_id: str
    reference: str  # Of our attempt; empty if the event is about something else.


class StripeGateway:
    def __init__(self, settings: Settings) -> None:
        stripe.enable_telemetry = False
        self._sessions = stripe.StripeClient(
            settings.stripe_secret_key,
            base_addresses={"api": settings.stripe_api_base} if settings.stripe_api_base else {},
            http_client=stripe.RequestsClient(timeout=TIMEOUT_SECONDS),
            max_network_retries=1,
        ).v1.checkout.sessions

    def open_checkout(self, attempt: Attempt) -> Checkout:
        assert attempt.expires_at is not None
        purpose = f"Payment on account {attempt.account.number}"
        metadata = {"portal_reference": attempt.reference, "account": attempt.account.number}
        page = f"{attempt.site_url}/payments/{attempt.reference}"
        amounts = [(purpose, attempt.amount_cents), ("Convenience fee", attempt.fee_cents)]
        params: SessionCreateParams = {
            "mode": "payment",
            "allowed_payment_method_types": ["card"],
            "adaptive_pricing": {"enabled": False},
            "line_items": [_line(name, cents) for name, cents in amounts if cents],
            "client_reference_id": attempt.reference,
            "customer_email": attempt.email,
            "metadata": metadata,
            "payment_intent_data": {"description": purpose, "metadata": metadata},
            "expires_at": int(attempt.expires_at.timestamp()),
            "success_url": page,
            "cancel_url": f"{page}?left=1",
        }
        with _translated_errors():
            return _checkout(
                self._sessions.create(params, {"idempotency_key": f"checkout-{attempt.reference}"})
            )

    def current_state(self, checkout_id: str) -> Checkout:
        with _translated_errors():
            return _checkout(
                self._sessions.retrieve(checkout_id, {"expand": ["payment_intent.latest_charge"]})
            )

    def close_checkout(self, checkout_id: str) -> None:
        with _translated_errors():
            self._sessions.expire(checkout_id)


def verified_event(settings: Settings, body: bytes, signature: str) -> Event:
    try:
        text = body.decode()
        secret = settings.stripe_webhook_secret
        stripe.WebhookSignature.verify_header(text, signature, secret, _SIGNATURE_TOLERANCE_SECONDS)
        event = json.loads(text)
        subject = event["data"]["object"]
        reference = (subject.get("metadata") or {}).get("portal_reference", "")
        return Event(str(event["id"]), str(event["type"]), str(subject.get("id", "")), str(reference))
    except (stripe.SignatureVerificationError, ValueError, LookupError, TypeError, AttributeError):
        raise PortalError("This is not a recent event signed by Stripe.") from None


def _line(name: str, cents: int) -> SessionCreateParamsLineItem:
    return {
        "quantity": 1,
        "price_data": {"currency": "usd", "unit_amount": cents, "product_data": {"name": name}},
    }


def _checkout(session: stripe.checkout.Session) -> Checkout:
    if session.payment_status != "paid":
        return Checkout(session.id, "expired" if session.status == "expired" else "open", session.url or "")
    intent = session.payment_intent
    charge = intent.latest_charge if isinstance(intent, stripe.PaymentIntent) else None
    paid_at, card = None, ""
    if isinstance(charge, stripe.Charge):
        paid_at = datetime.fromtimestamp(charge.created, UTC)
        if details := getattr(charge.payment_method_details, "card", None):
            card = f"{(details.brand or 'card').title()} ending {details.last4}"
    return Checkout(
        session.id,
        "paid",
        total_cents=session.amount_total or 0,
        currency=session.currency or "",
        payment_id=intent.id if isinstance(intent, stripe.PaymentIntent) else intent,
        paid_at=paid_at,
        card=card,
    )


@contextmanager
def _translated_errors() -> Iterator[None]:
    try:
        yield
    except stripe.APIConnectionError as error:
        raise GatewayUnreachable("Stripe did not answer.") from error
    except stripe.StripeError as error:
        if error.http_status == 409:  # The same request is still running from a second click.
            raise GatewayUnreachable("Stripe is still working on this request.") from error
        # Stripe's own words can quote part of the secret key, so only the kind of error is kept.
        raise GatewayRefused(
            f"Stripe answered {error.http_status} ({error.code or type(error).__name__})."
        ) from None
