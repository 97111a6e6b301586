"""Stripe's events. One says only that something may have changed; Stripe is then asked what did."""

from sqlalchemy import func, or_, select

from portal.core.clock import real_now
from portal.core.database import insert_into
from portal.district.instance import District
from portal.payments.online.checkout import cancel
from portal.payments.online.saved_methods import find_method, refresh, retire
from portal.payments.online.settling import recheck
from portal.payments.tables import Attempt, SavedMethod, WebhookEvent

EVENTS = (
    "checkout.session.completed",
    "checkout.session.expired",
    "checkout.session.async_payment_succeeded",
    "checkout.session.async_payment_failed",
    "payment_intent.succeeded",
    "payment_intent.processing",
    "payment_intent.payment_failed",
    "setup_intent.succeeded",
    "setup_intent.setup_failed",
    "payment_method.automatically_updated",
    "refund.created",
    "refund.updated",
    "refund.failed",
    "charge.dispute.funds_withdrawn",
    "charge.dispute.funds_reinstated",
)
_DECLINES = ("payment_intent.payment_failed", "setup_intent.setup_failed")
_MOST_DECLINES = 5  # On one checkout page. More is someone testing stolen cards.


def handle_stripe_event(district: District, body: bytes, signature: str) -> bool:
    """Returns False if Stripe should send the event again later."""
    from portal.payments.stripe.objects import verified_event

    event = verified_event(district.settings, body, signature)
    with district.write() as step:
        row = {"id": event.id, "type": event.type, "object_id": event.object_id, "received_at": real_now()}
        step.db.execute(
            insert_into(step.db, WebhookEvent).values(row | {"is_handled": False}).on_conflict_do_nothing()
        )
        if step.db.get_one(WebhookEvent, event.id).is_handled:
            return True
        is_the_payment = or_(
            Attempt.reference == event.reference,
            Attempt.checkout_id == event.object_id,
            Attempt.provider_payment_id == event.payment_id,
        )
        payment = step.db.scalar(select(Attempt.reference).where(is_the_payment))
        is_the_method = (SavedMethod.reference == event.reference) | (
            SavedMethod.provider_id == event.object_id
        )
        method = step.db.scalar(
            select(SavedMethod.reference).where(is_the_method, SavedMethod.status != "new")
        )
        failures = select(func.count(WebhookEvent.id)).where(
            WebhookEvent.object_id == event.object_id, WebhookEvent.type.in_(_DECLINES)
        )
        declines = step.db.scalar(failures) or 0
        if method and declines >= _MOST_DECLINES and (saving := find_method(step, method)).status == "open":
            retire(step, saving)
    if payment and (cancel if declines >= _MOST_DECLINES else recheck)(district, payment).error:
        return False
    if method and not refresh(district, method):
        return False
    with district.write() as step:
        step.db.get_one(WebhookEvent, event.id).is_handled = True
    return True
