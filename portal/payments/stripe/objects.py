"""Stripe's objects and events, in the portal's terms."""

import json
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from typing import Any

import stripe

from portal.core.calendar import add_months
from portal.core.errors import PortalError
from portal.district.settings import Settings
from portal.payments.online.gateway import Payment, ProviderReversal, Setup
from portal.payments.tables import Payout, ProviderLine

_SIGNATURE_TOLERANCE_SECONDS = 300
_LINE_KINDS = {
    "charge": "payment",
    "refund": "refund",
    "refund_failure": "refund",
    "charge_failure": "return",
    "dispute": "return",
    "dispute_reversal": "return",
    "fee": "fee",
    "tax": "fee",
    "payout": "payout",
    "payout_reversal": "payout",
}


@dataclass(frozen=True)
class Event:
    id: str
    type: str
    object_id: str
    payment_id: str
    reference: str  # Of our attempt or saved method; empty if the object does not carry one.


def verified_event(settings: Settings, body: bytes, signature: str) -> Event:
    try:
        text = body.decode()
        secret = settings.stripe_webhook_secret
        stripe.WebhookSignature.verify_header(text, signature, secret, _SIGNATURE_TOLERANCE_SECONDS)
        event = json.loads(text)
        subject = event["data"]["object"]
        reference = (subject.get("metadata") or {}).get("portal_reference", "")
        own_id, payment_id = str(subject.get("id", "")), subject.get("payment_intent")
        payment_id = payment_id if isinstance(payment_id, str) else own_id
        return Event(str(event["id"]), str(event["type"]), own_id, payment_id, str(reference))
    except (stripe.SignatureVerificationError, ValueError, LookupError, TypeError, AttributeError):
        raise PortalError("This is not a recent event signed by Stripe.") from None


def checkout(session: stripe.checkout.Session) -> Payment:
    """Until the page is complete, a decline is not final: the payer may try another card."""
    intent = session.payment_intent
    if session.status != "complete" or not isinstance(intent, stripe.PaymentIntent):
        return Payment("expired" if session.status == "expired" else "open", session.id, session.url or "")
    email = getattr(session.customer_details, "email", None) or ""
    return replace(payment(intent), checkout_id=session.id, email=email)


def payment(intent: stripe.PaymentIntent) -> Payment:
    charge = intent.latest_charge if isinstance(intent.latest_charge, stripe.Charge) else None
    is_bank = "us_bank_account" in intent.payment_method_types
    error = intent.last_payment_error
    facts = Payment(
        "ready",
        id=intent.id,
        total_cents=intent.amount,
        currency=intent.currency,
        # A bank's charge can wait days for a test deposit. Its intent is made when the payer agrees.
        made_at=_instant(charge.created if charge and not is_bank else intent.created),
        label=_label(charge.payment_method_details) if charge else "",
        failure=getattr(error, "decline_code", None) or getattr(error, "code", None) or "",
        has_takebacks=bool(charge and (charge.amount_refunded or charge.disputed)),
    )
    if intent.status == "succeeded":
        return replace(facts, status="paid")
    if intent.status == "processing" or (intent.status == "requires_action" and is_bank):
        return replace(facts, status="pending")
    if intent.status in ("requires_confirmation", "requires_action"):
        return (
            facts
            if intent.status == "requires_confirmation"
            else replace(facts, status="declined", failure="authentication_required")
        )
    if charge and is_bank and (debit := charge.failure_balance_transaction):
        cost = debit.fee if isinstance(debit, stripe.BalanceTransaction) else 0
        return replace(facts, status="returned", failure=charge.failure_code or "", cost_cents=max(cost, 0))
    if intent.status == "canceled":
        return replace(facts, status="expired")
    return replace(facts, status="lapsed" if is_bank else "declined")


def refund(made: stripe.Refund) -> ProviderReversal:
    """A pending refund has already left the district's balance."""
    restored = made.amount if made.status in ("failed", "canceled") else 0
    key = getattr(made.metadata, "portal_refund", "")
    return ProviderReversal(made.id, "refund", made.amount, restored, made.reason or "", key=key)


def dispute(case: stripe.Dispute) -> ProviderReversal:
    """Goes by the money that moved, whatever the status. An inquiry moves none."""
    lines = case.balance_transactions
    taken = -sum(each.amount for each in lines if each.amount < 0)
    restored = sum(each.amount for each in lines if each.amount > 0)
    cost = sum(each.fee for each in lines if each.amount < 0)
    return ProviderReversal(case.id, "dispute", taken, restored, case.reason, max(cost, 0))


def setup(session: stripe.checkout.Session) -> Setup:
    intent = session.setup_intent
    if session.status != "complete" or not isinstance(intent, stripe.SetupIntent):
        return Setup("failed" if session.status == "expired" else "open", session.id, session.url or "")
    method = intent.payment_method
    if intent.status in ("canceled", "requires_payment_method") or not isinstance(
        method, stripe.PaymentMethod
    ):
        return Setup("failed", session.id)
    card = getattr(method, "card", None)
    return Setup(
        "saved" if intent.status == "succeeded" else "verifying",
        session.id,
        customer_id=str(session.customer or intent.customer or ""),
        method_id=method.id,
        mandate_id=str(intent.mandate or ""),
        label=_label(method),
        expires_on=add_months(date(card.exp_year, card.exp_month, 1), 0, 31) if card else None,
    )


def line(entry: stripe.BalanceTransaction) -> ProviderLine:
    return ProviderLine(
        id=entry.id,
        kind=_LINE_KINDS.get(entry.reporting_category, "other"),
        amount_cents=entry.amount,
        fee_cents=entry.fee,
        created_at=_instant(entry.created),
        payment_id=getattr(entry.source, "payment_intent", None),
        description=entry.description or entry.type,
    )


def payout(sent: stripe.Payout) -> Payout:
    return Payout(
        id=sent.id,
        amount_cents=sent.amount,
        status=sent.status,
        created_at=_instant(sent.created),
        arrives_on=_instant(sent.arrival_date).date(),
        is_itemised=sent.reconciliation_status == "completed",
    )


def _instant(seconds: int) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def _label(details: Any) -> str:
    if card := getattr(details, "card", None):
        return f"{(card.brand or 'card').title()} ending {card.last4}"
    bank = getattr(details, "us_bank_account", None)
    return f"{(bank.bank_name or 'Bank account').title()} ending {bank.last4}" if bank else ""
