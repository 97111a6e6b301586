"""The events that the district's webhook must be subscribed to."""

from enum import StrEnum


class StripeEventType(StrEnum):
    CHECKOUT_COMPLETED = "checkout.session.completed"
    CHECKOUT_EXPIRED = "checkout.session.expired"
    BANK_CHECKOUT_SUCCEEDED = "checkout.session.async_payment_succeeded"
    BANK_CHECKOUT_FAILED = "checkout.session.async_payment_failed"
    PAYMENT_SUCCEEDED = "payment_intent.succeeded"
    PAYMENT_PROCESSING = "payment_intent.processing"
    PAYMENT_FAILED = "payment_intent.payment_failed"
    SETUP_SUCCEEDED = "setup_intent.succeeded"
    SETUP_FAILED = "setup_intent.setup_failed"
    CARD_UPDATED = "payment_method.automatically_updated"
    REFUND_CREATED = "refund.created"
    REFUND_UPDATED = "refund.updated"
    REFUND_FAILED = "refund.failed"
    DISPUTE_FUNDS_WITHDRAWN = "charge.dispute.funds_withdrawn"
    DISPUTE_FUNDS_REINSTATED = "charge.dispute.funds_reinstated"
