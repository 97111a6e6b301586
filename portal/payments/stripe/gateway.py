"""The calls to Stripe. Card and bank numbers go from the member's browser to Stripe, and never come here.

A saved method is charged in two calls: one makes a PaymentIntent and moves no money, and the other confirms
it. Its id is saved in between, so the outcome can always be asked for, however old the idempotency key is.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

import stripe
from stripe.params import PaymentIntentConfirmParams, PaymentIntentCreateParams, RefundCreateParams
from stripe.params.checkout import SessionCreateParams, SessionCreateParamsLineItem

from portal.core.clock import real_now
from portal.district.settings import Settings
from portal.payments.online.gateway import (
    GatewayFault,
    GatewayRefused,
    GatewayUnreachable,
    Payment,
    ProviderReversal,
    Setup,
)
from portal.payments.stripe import objects
from portal.payments.tables import Attempt, PaymentReversal, Payout, ProviderLine, SavedMethod

TIMEOUT_SECONDS = 10
_TYPES = {"card": "card", "bank": "us_bank_account"}
_CHARGE = "latest_charge.failure_balance_transaction"
_PAGE = 100
_AN_HOUR = timedelta(hours=1)


def client_for(settings: Settings) -> stripe.StripeClient:
    stripe.enable_telemetry = False
    return stripe.StripeClient(
        settings.stripe_secret_key,
        base_addresses={"api": settings.stripe_api_base} if settings.stripe_api_base else {},
        http_client=stripe.RequestsClient(timeout=TIMEOUT_SECONDS),
        max_network_retries=1,
    )


@contextmanager
def translated_errors() -> Iterator[None]:
    try:
        yield
    except stripe.APIConnectionError as error:
        raise GatewayUnreachable("Stripe did not answer.") from error
    except stripe.StripeError as error:
        # Stripe's own words can quote part of the secret key, so only the kind of error is kept.
        status = error.http_status or 500
        words = f"Stripe answered {status} ({error.code or type(error).__name__})."
        if status >= 500 or status < 400:
            raise GatewayFault(words) from None
        # A wrong key can be put right, and a 409 is the same request still running from a second click.
        raise (GatewayUnreachable if status in (401, 403, 409, 429) else GatewayRefused)(words) from None


class StripeGateway:
    def __init__(self, settings: Settings) -> None:
        self._api = client_for(settings).v1

    @translated_errors()
    def start(self, attempt: Attempt) -> Payment:
        assert attempt.expires_at is not None
        purpose = f"Payment on account {attempt.account.number}"
        metadata = {"portal_reference": attempt.reference, "account": attempt.account.number}
        if saved := attempt.saved_method:
            if made := self._made_before_a_restore(attempt, saved):
                return made
            charge: PaymentIntentCreateParams = {
                "amount": attempt.total_cents,
                "currency": "usd",
                "customer": saved.customer_id,
                "payment_method": saved.provider_id or "",
                "allowed_payment_method_types": [_TYPES[saved.kind]],
                "description": purpose,
                "metadata": metadata,
            }
            return objects.payment(self._api.payment_intents.create(charge, _key("charge", attempt)))
        page = f"{attempt.site_url}/payments/{attempt.reference}"
        amounts = [(purpose, attempt.amount_cents), ("Convenience fee", attempt.fee_cents)]
        params: SessionCreateParams = {
            "mode": "payment",
            "allowed_payment_method_types": [_TYPES[attempt.method]],
            "adaptive_pricing": {"enabled": False},
            "line_items": [_line(name, cents) for name, cents in amounts if cents],
            "client_reference_id": attempt.reference,
            "metadata": metadata,
            "payment_intent_data": {"description": purpose, "metadata": metadata},
            "expires_at": int(attempt.expires_at.timestamp()),
            "success_url": page,
            "cancel_url": f"{page}?left=1",
        }
        if attempt.email:
            params["customer_email"] = attempt.email
        if attempt.needs_bank_sign_in:
            params["payment_method_options"] = {"us_bank_account": {"verification_method": "instant"}}
        return objects.checkout(self._api.checkout.sessions.create(params, _key("checkout", attempt)))

    @translated_errors()
    def confirm(self, attempt: Attempt) -> None:
        assert attempt.saved_method and attempt.provider_payment_id
        params: PaymentIntentConfirmParams = {"off_session": True} if attempt.autopay_id else {}
        if attempt.saved_method.mandate_id:
            params["mandate"] = attempt.saved_method.mandate_id
        if attempt.method == "card" and not attempt.autopay_id:
            params["error_on_requires_action"] = True
        with suppress(stripe.CardError):  # The intent keeps the reason.
            self._api.payment_intents.confirm(attempt.provider_payment_id, params, _key("confirm", attempt))

    @translated_errors()
    def state_of(self, attempt: Attempt) -> Payment:
        if attempt.checkout_id:
            sessions = self._api.checkout.sessions
            return objects.checkout(
                sessions.retrieve(attempt.checkout_id, {"expand": [f"payment_intent.{_CHARGE}"]})
            )
        intents = self._api.payment_intents
        return objects.payment(intents.retrieve(attempt.provider_payment_id or "", {"expand": [_CHARGE]}))

    @translated_errors()
    def abandon(self, attempt: Attempt) -> None:
        if attempt.checkout_id:
            self._api.checkout.sessions.expire(attempt.checkout_id)
        else:
            self._api.payment_intents.cancel(attempt.provider_payment_id or "")

    @translated_errors()
    def movements(self, payment_id: str) -> list[ProviderReversal]:
        refunds = self._api.refunds.list({"payment_intent": payment_id, "limit": _PAGE}).auto_paging_iter()
        oldest_first = [objects.refund(each) for each in refunds][::-1]
        disputes = self._api.disputes.list({"payment_intent": payment_id, "limit": _PAGE}).auto_paging_iter()
        return oldest_first + [objects.dispute(each) for each in disputes]

    @translated_errors()
    def refund(self, payment_id: str, takeback: PaymentReversal) -> None:
        params: RefundCreateParams = {
            "payment_intent": payment_id,
            "amount": takeback.total_cents,
            "metadata": {"portal_refund": takeback.key},
        }
        self._api.refunds.create(params, {"idempotency_key": takeback.key})

    @translated_errors()
    def start_setup(self, method: SavedMethod, email: str, return_url: str) -> Setup:
        metadata = {"portal_reference": method.reference}
        params: SessionCreateParams = {
            "mode": "setup",
            "currency": "usd",
            "allowed_payment_method_types": [_TYPES[method.kind]],
            "customer_creation": "always",
            "customer_email": email,
            "metadata": metadata,
            "setup_intent_data": {"metadata": metadata},
            "success_url": return_url,
            "cancel_url": return_url,
            "expires_at": int((real_now() + _AN_HOUR).timestamp()),
        }
        key = f"setup-{method.reference}"
        return objects.setup(self._api.checkout.sessions.create(params, {"idempotency_key": key}))

    @translated_errors()
    def setup_of(self, method: SavedMethod) -> Setup:
        expand = ["setup_intent.payment_method"]
        return objects.setup(
            self._api.checkout.sessions.retrieve(method.checkout_id or "", {"expand": expand})
        )

    @translated_errors()
    def forget(self, method: SavedMethod) -> None:
        if method.provider_id:
            self._api.payment_methods.detach(method.provider_id)
        else:
            self._api.checkout.sessions.expire(method.checkout_id or "")

    @translated_errors()
    def lines_since(self, moment: datetime) -> list[ProviderLine]:
        found = self._api.balance_transactions.list(
            {"created": {"gte": int(moment.timestamp())}, "expand": ["data.source"], "limit": _PAGE}
        )
        return [objects.line(each) for each in found.auto_paging_iter()]

    @translated_errors()
    def payouts_since(self, moment: datetime) -> list[Payout]:
        found = self._api.payouts.list({"created": {"gte": int(moment.timestamp())}, "limit": _PAGE})
        return [objects.payout(each) for each in found.auto_paging_iter()]

    @translated_errors()
    def lines_in(self, payout: Payout) -> list[str]:
        found = self._api.balance_transactions.list({"payout": payout.id, "limit": _PAGE})
        return [each.id for each in found.auto_paging_iter() if each.type != "payout"]

    def _made_before_a_restore(self, attempt: Attempt, saved: SavedMethod) -> Payment | None:
        """A restored backup can have forgotten a charge, and Stripe forgets its key after a day."""
        if real_now() < attempt.created_at + _AN_HOUR:
            return None
        since = int((attempt.created_at - _AN_HOUR).timestamp())
        intents = self._api.payment_intents.list(
            {
                "customer": saved.customer_id,
                "created": {"gte": since},
                "expand": [f"data.{_CHARGE}"],
                "limit": _PAGE,
            }
        )
        for each in intents.auto_paging_iter():
            if each.latest_charge and getattr(each.metadata, "portal_reference", "") == attempt.reference:
                return objects.payment(each)
        return None


def _key(call: str, attempt: Attempt) -> stripe.RequestOptions:
    again = f"-{attempt.spoilt_keys}" if attempt.spoilt_keys else ""
    return {"idempotency_key": f"{call}-{attempt.reference}{again}"}


def _line(name: str, cents: int) -> SessionCreateParamsLineItem:
    return {
        "quantity": 1,
        "price_data": {"currency": "usd", "unit_amount": cents, "product_data": {"name": name}},
    }
