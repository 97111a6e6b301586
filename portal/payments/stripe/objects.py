"""Stripe's objects and events, in the portal's terms."""

import json
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime

import stripe

from portal.core.calendar import add_months
from portal.core.errors import PortalError
from portal.district.settings import Settings
from portal.language.phrases import BLANK, Phrase, phrase
from portal.payments.enums import (
    FailureCode,
    PayoutStatus,
    ProviderLineKind,
    ProviderPaymentStatus,
    ProviderReversalKind,
    SavedMethodStatus,
)
from portal.payments.online.gateway import ProviderPayment, ProviderReversal, ProviderSetup
from portal.payments.tables import Payout, ProviderLine

_SIGNATURE_TOLERANCE_SECONDS = 300
_LINE_KINDS_BY_CATEGORY = {
    "charge": ProviderLineKind.PAYMENT,
    "refund": ProviderLineKind.REFUND,
    "refund_failure": ProviderLineKind.REFUND,
    "charge_failure": ProviderLineKind.RETURN,
    "dispute": ProviderLineKind.RETURN,
    "dispute_reversal": ProviderLineKind.RETURN,
    "fee": ProviderLineKind.FEE,
    "tax": ProviderLineKind.FEE,
    "payout": ProviderLineKind.PAYOUT,
    "payout_reversal": ProviderLineKind.PAYOUT,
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
        metadata = subject.get("metadata") or {}
        object_id = str(subject.get("id", ""))
        intent_id = subject.get("payment_intent")
        return Event(
            id=str(event["id"]),
            type=str(event["type"]),
            object_id=object_id,
            payment_id=intent_id if isinstance(intent_id, str) else object_id,
            reference=str(metadata.get("portal_reference", "")),
        )
    except (stripe.SignatureVerificationError, ValueError, LookupError, TypeError, AttributeError):
        raise PortalError("This is not a recent event signed by Stripe.") from None


def read_checkout(session: stripe.checkout.Session) -> ProviderPayment:
    """Until the page is complete, a decline is not final: the payer may try another card."""
    intent = session.payment_intent
    if session.status != "complete" or not isinstance(intent, stripe.PaymentIntent):
        status = ProviderPaymentStatus.EXPIRED if session.status == "expired" else ProviderPaymentStatus.OPEN
        return ProviderPayment(status, session.id, session.url or "")
    email = getattr(session.customer_details, "email", None) or ""
    return replace(read_payment(intent), checkout_id=session.id, email=email)


def read_payment(intent: stripe.PaymentIntent) -> ProviderPayment:
    charge = intent.latest_charge if isinstance(intent.latest_charge, stripe.Charge) else None
    is_bank = "us_bank_account" in intent.payment_method_types
    error = intent.last_payment_error
    payment = ProviderPayment(
        ProviderPaymentStatus.READY,
        id=intent.id,
        total_cents=intent.amount,
        currency=intent.currency,
        # A bank's charge can wait days for a test deposit. Its intent is made when the payer agrees.
        made_at=_instant(charge.created if charge and not is_bank else intent.created),
        label=_label(charge.payment_method_details) if charge else BLANK,
        failure_code=_failure_code(getattr(error, "decline_code", None) or getattr(error, "code", None)),
        has_reversals=bool(charge and (charge.amount_refunded or charge.disputed)),
    )
    if intent.status == "requires_confirmation":
        return payment
    if intent.status == "succeeded":
        return replace(payment, status=ProviderPaymentStatus.PAID)
    if intent.status == "processing" or (intent.status == "requires_action" and is_bank):
        return replace(payment, status=ProviderPaymentStatus.PENDING)
    if intent.status == "requires_action":
        code = FailureCode.AUTHENTICATION_REQUIRED
        return replace(payment, status=ProviderPaymentStatus.DECLINED, failure_code=code)
    if is_bank and charge and charge.failure_balance_transaction:
        debit = charge.failure_balance_transaction
        cost_cents = debit.fee if isinstance(debit, stripe.BalanceTransaction) else 0
        return replace(
            payment,
            status=ProviderPaymentStatus.RETURNED,
            failure_code=_failure_code(charge.failure_code),
            cost_cents=max(cost_cents, 0),
        )
    if intent.status == "canceled":
        return replace(payment, status=ProviderPaymentStatus.EXPIRED)
    return replace(
        payment, status=ProviderPaymentStatus.LAPSED if is_bank else ProviderPaymentStatus.DECLINED
    )


def read_refund(refund: stripe.Refund) -> ProviderReversal:
    """A pending refund has already left the district's balance."""
    return ProviderReversal(
        refund.id,
        ProviderReversalKind.REFUND,
        refund.amount,
        restored_cents=refund.amount if refund.status in ("failed", "canceled") else 0,
        code=_failure_code(refund.reason),
        key=getattr(refund.metadata, "portal_refund", ""),
    )


def read_dispute(dispute: stripe.Dispute) -> ProviderReversal:
    """Go by the money that moved, whatever the status. An inquiry moves none."""
    debits = [line for line in dispute.balance_transactions if line.amount < 0]
    credits = [line for line in dispute.balance_transactions if line.amount > 0]
    return ProviderReversal(
        dispute.id,
        ProviderReversalKind.DISPUTE,
        -sum(line.amount for line in debits),
        restored_cents=sum(line.amount for line in credits),
        code=_failure_code(dispute.reason),
        cost_cents=max(sum(line.fee for line in debits), 0),
    )


def read_setup(session: stripe.checkout.Session) -> ProviderSetup:
    intent = session.setup_intent
    if session.status != "complete" or not isinstance(intent, stripe.SetupIntent):
        status = SavedMethodStatus.FAILED if session.status == "expired" else SavedMethodStatus.OPEN
        return ProviderSetup(status, session.id, session.url or "")
    method = intent.payment_method
    has_failed = intent.status in ("canceled", "requires_payment_method")
    if has_failed or not isinstance(method, stripe.PaymentMethod):
        return ProviderSetup(SavedMethodStatus.FAILED, session.id)
    card = getattr(method, "card", None)
    return ProviderSetup(
        SavedMethodStatus.SAVED if intent.status == "succeeded" else SavedMethodStatus.VERIFYING,
        session.id,
        customer_id=str(session.customer or intent.customer or ""),
        method_id=method.id,
        mandate_id=str(intent.mandate or ""),
        label=_label(method),
        expires_on=add_months(date(card.exp_year, card.exp_month, 1), 0, 31) if card else None,
    )


def read_line(transaction: stripe.BalanceTransaction) -> ProviderLine:
    return ProviderLine(
        id=transaction.id,
        kind=_LINE_KINDS_BY_CATEGORY.get(transaction.reporting_category, ProviderLineKind.OTHER),
        amount_cents=transaction.amount,
        fee_cents=transaction.fee,
        created_at=_instant(transaction.created),
        payment_id=getattr(transaction.source, "payment_intent", None),
        description=transaction.description or transaction.type,
    )


def read_payout(payout: stripe.Payout) -> Payout:
    is_known_status = payout.status in list(PayoutStatus)
    return Payout(
        id=payout.id,
        amount_cents=payout.amount,
        status=PayoutStatus(payout.status) if is_known_status else PayoutStatus.OTHER,
        created_at=_instant(payout.created),
        arrives_on=_instant(payout.arrival_date).date(),
        is_itemized=payout.reconciliation_status == "completed",
    )


def _failure_code(code: str | None) -> FailureCode | None:
    if not code:
        return None
    return FailureCode(code) if code in list(FailureCode) else FailureCode.OTHER


def _instant(seconds: int) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def _label(details: object) -> Phrase:
    """Name a payment method, or a charge's details of one, as in `Visa ending 4242`."""
    if card := getattr(details, "card", None):
        if card.brand:
            return phrase("%(name)s ending %(digits)s", name=card.brand.title(), digits=card.last4)
        return phrase("Card ending %(digits)s", digits=card.last4)
    if bank := getattr(details, "us_bank_account", None):
        if bank.bank_name:
            return phrase("%(name)s ending %(digits)s", name=bank.bank_name.title(), digits=bank.last4)
        return phrase("Bank account ending %(digits)s", digits=bank.last4)
    return BLANK
