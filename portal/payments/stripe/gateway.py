"""The calls to Stripe. Card and bank numbers go from the member's browser to Stripe, and never come here.

A saved method is charged in two calls: one makes a PaymentIntent and moves no money, and the other confirms
it. Its id is saved in between, so the outcome can always be asked for, however old the idempotency key is.

What is sent is in English, whoever pays, because Stripe refuses a repeated key with other parameters.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

import stripe
from stripe.params import PaymentIntentConfirmParams, PaymentIntentCreateParams, RefundCreateParams
from stripe.params.checkout import SessionCreateParams, SessionCreateParamsLineItem

from portal.core.clock import real_now
from portal.district.settings import Settings
from portal.ledger.enums import PaymentMethod
from portal.payments.online.gateway import (
    CURRENCY,
    GatewayFault,
    GatewayRefused,
    GatewayUnreachable,
    ProviderPayment,
    ProviderReversal,
    ProviderSetup,
)
from portal.payments.stripe import objects
from portal.payments.tables import Attempt, PaymentReversal, Payout, ProviderLine, SavedMethod

TIMEOUT_SECONDS = 10
_CHARGE_AND_ITS_RETURN = "latest_charge.failure_balance_transaction"  # What to expand in an intent.
_PAGE_SIZE = 100
_HOUR = timedelta(hours=1)
# A wrong key can be corrected, and a 409 is the same request still running from a second click.
_STATUSES_WORTH_RETRYING = (401, 403, 409, 429)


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
    """Turn the SDK's errors into a `GatewayError` that says whether to ask again."""
    try:
        yield
    except stripe.APIConnectionError as error:
        raise GatewayUnreachable("Stripe did not answer.") from error
    except stripe.StripeError as error:
        # Stripe's own message can quote part of the secret key, so only the kind of error is kept.
        status = error.http_status or 500
        message = f"Stripe answered {status} ({error.code or type(error).__name__})."
        if not 400 <= status < 500:
            raise GatewayFault(message) from None
        if status in _STATUSES_WORTH_RETRYING:
            raise GatewayUnreachable(message) from None
        raise GatewayRefused(message) from None


class StripeGateway:
    def __init__(self, settings: Settings) -> None:
        self._api = client_for(settings).v1

    @translated_errors()
    def start(self, attempt: Attempt) -> ProviderPayment:
        saved = attempt.saved_method
        if saved is None:
            session = self._api.checkout.sessions.create(_checkout_params(attempt), _key("checkout", attempt))
            return objects.read_checkout(session)
        if forgotten := self._charge_made_before_a_restore(attempt, saved):
            return forgotten
        intent = self._api.payment_intents.create(_charge_params(attempt, saved), _key("charge", attempt))
        return objects.read_payment(intent)

    @translated_errors()
    def confirm(self, attempt: Attempt) -> None:
        assert attempt.saved_method and attempt.provider_payment_id
        params: PaymentIntentConfirmParams = {}
        if attempt.autopay_id:
            params["off_session"] = True
        if attempt.saved_method.mandate_id:
            params["mandate"] = attempt.saved_method.mandate_id
        if attempt.is_card and not attempt.autopay_id:
            params["error_on_requires_action"] = True
        with suppress(stripe.CardError):  # The intent keeps the reason.
            self._api.payment_intents.confirm(attempt.provider_payment_id, params, _key("confirm", attempt))

    @translated_errors()
    def state_of(self, attempt: Attempt) -> ProviderPayment:
        if attempt.checkout_id:
            expand = [f"payment_intent.{_CHARGE_AND_ITS_RETURN}"]
            session = self._api.checkout.sessions.retrieve(attempt.checkout_id, {"expand": expand})
            return objects.read_checkout(session)
        payment_id = attempt.provider_payment_id or ""
        intent = self._api.payment_intents.retrieve(payment_id, {"expand": [_CHARGE_AND_ITS_RETURN]})
        return objects.read_payment(intent)

    @translated_errors()
    def abandon(self, attempt: Attempt) -> None:
        if attempt.checkout_id:
            self._api.checkout.sessions.expire(attempt.checkout_id)
        else:
            self._api.payment_intents.cancel(attempt.provider_payment_id or "")

    @translated_errors()
    def reversals_of(self, payment_id: str) -> list[ProviderReversal]:
        """Return the refunds, oldest first, and then the disputes."""
        refunds = self._api.refunds.list({"payment_intent": payment_id, "limit": _PAGE_SIZE})
        reversals = [objects.read_refund(refund) for refund in refunds.auto_paging_iter()]
        reversals.reverse()  # Stripe lists the newest first.
        disputes = self._api.disputes.list({"payment_intent": payment_id, "limit": _PAGE_SIZE})
        return reversals + [objects.read_dispute(dispute) for dispute in disputes.auto_paging_iter()]

    @translated_errors()
    def refund(self, payment_id: str, reversal: PaymentReversal) -> None:
        params: RefundCreateParams = {
            "payment_intent": payment_id,
            "amount": reversal.total_cents,
            "metadata": {"portal_refund": reversal.key},
        }
        self._api.refunds.create(params, {"idempotency_key": reversal.key})

    @translated_errors()
    def start_setup(self, method: SavedMethod, email: str, return_url: str) -> ProviderSetup:
        metadata = {"portal_reference": method.reference}
        params: SessionCreateParams = {
            "mode": "setup",
            "currency": CURRENCY,
            "allowed_payment_method_types": [_method_type(method.kind)],
            "customer_creation": "always",
            "customer_email": email,
            "metadata": metadata,
            "setup_intent_data": {"metadata": metadata},
            "success_url": return_url,
            "cancel_url": return_url,
            "expires_at": int((real_now() + _HOUR).timestamp()),
        }
        session = self._api.checkout.sessions.create(params, {"idempotency_key": f"setup-{method.reference}"})
        return objects.read_setup(session)

    @translated_errors()
    def setup_of(self, method: SavedMethod) -> ProviderSetup:
        expand = ["setup_intent.payment_method"]
        session = self._api.checkout.sessions.retrieve(method.checkout_id or "", {"expand": expand})
        return objects.read_setup(session)

    @translated_errors()
    def forget(self, method: SavedMethod) -> None:
        if method.provider_id:
            self._api.payment_methods.detach(method.provider_id)
        else:
            self._api.checkout.sessions.expire(method.checkout_id or "")

    @translated_errors()
    def lines_since(self, moment: datetime) -> list[ProviderLine]:
        transactions = self._api.balance_transactions.list(
            {"created": {"gte": int(moment.timestamp())}, "expand": ["data.source"], "limit": _PAGE_SIZE}
        )
        return [objects.read_line(transaction) for transaction in transactions.auto_paging_iter()]

    @translated_errors()
    def payouts_since(self, moment: datetime) -> list[Payout]:
        payouts = self._api.payouts.list({"created": {"gte": int(moment.timestamp())}, "limit": _PAGE_SIZE})
        return [objects.read_payout(payout) for payout in payouts.auto_paging_iter()]

    @translated_errors()
    def lines_in(self, payout: Payout) -> list[str]:
        lines = self._api.balance_transactions.list({"payout": payout.id, "limit": _PAGE_SIZE})
        return [line.id for line in lines.auto_paging_iter() if line.type != "payout"]

    def _charge_made_before_a_restore(self, attempt: Attempt, saved: SavedMethod) -> ProviderPayment | None:
        """Look for a charge that a restored backup has forgotten. Stripe forgets its key after a day."""
        if real_now() < attempt.created_at + _HOUR:
            return None
        intents = self._api.payment_intents.list(
            {
                "customer": saved.customer_id,
                "created": {"gte": int((attempt.created_at - _HOUR).timestamp())},
                "expand": [f"data.{_CHARGE_AND_ITS_RETURN}"],
                "limit": _PAGE_SIZE,
            }
        )
        for intent in intents.auto_paging_iter():
            if intent.latest_charge and getattr(intent.metadata, "portal_reference", "") == attempt.reference:
                return objects.read_payment(intent)
        return None


def _checkout_params(attempt: Attempt) -> SessionCreateParams:
    assert attempt.expires_at is not None
    page = f"{attempt.site_url}/payments/{attempt.reference}"
    line_items = [_line_item(_purpose(attempt), attempt.amount_cents)]
    if attempt.fee_cents:
        line_items.append(_line_item("Convenience fee", attempt.fee_cents))
    params: SessionCreateParams = {
        "mode": "payment",
        "allowed_payment_method_types": [_method_type(attempt.method)],
        "adaptive_pricing": {"enabled": False},
        "line_items": line_items,
        "client_reference_id": attempt.reference,
        "metadata": _metadata(attempt),
        "payment_intent_data": {"description": _purpose(attempt), "metadata": _metadata(attempt)},
        "expires_at": int(attempt.expires_at.timestamp()),
        "success_url": page,
        "cancel_url": f"{page}?left=1",
    }
    if attempt.email:
        params["customer_email"] = attempt.email
    if attempt.needs_bank_sign_in:
        params["payment_method_options"] = {"us_bank_account": {"verification_method": "instant"}}
    return params


def _charge_params(attempt: Attempt, saved: SavedMethod) -> PaymentIntentCreateParams:
    return {
        "amount": attempt.total_cents,
        "currency": CURRENCY,
        "customer": saved.customer_id,
        "payment_method": saved.provider_id or "",
        "allowed_payment_method_types": [_method_type(saved.kind)],
        "description": _purpose(attempt),
        "metadata": _metadata(attempt),
    }


def _purpose(attempt: Attempt) -> str:
    return f"Payment on account {attempt.account.number}"


def _metadata(attempt: Attempt) -> dict[str, str]:
    return {"portal_reference": attempt.reference, "account": attempt.account.number}


def _method_type(method: PaymentMethod) -> str:
    return "card" if method == PaymentMethod.CARD else "us_bank_account"


def _key(call: str, attempt: Attempt) -> stripe.RequestOptions:
    key = f"{call}-{attempt.reference}"
    if attempt.spoiled_keys:
        key += f"-{attempt.spoiled_keys}"
    return {"idempotency_key": key}


def _line_item(name: str, cents: int) -> SessionCreateParamsLineItem:
    return {
        "quantity": 1,
        "price_data": {"currency": CURRENCY, "unit_amount": cents, "product_data": {"name": name}},
    }
