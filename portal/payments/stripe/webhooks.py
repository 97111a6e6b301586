"""Stripe's events. One says only that something may have changed; Stripe is then asked what did."""

from typing import TYPE_CHECKING

from sqlalchemy import func, or_, select

from portal.core.clock import real_now
from portal.core.database import insert_into
from portal.district.instance import District, Step
from portal.payments.enums import SavedMethodStatus
from portal.payments.online.checkout import cancel
from portal.payments.online.saved_methods import find_method, refresh, retire
from portal.payments.online.settling import recheck
from portal.payments.stripe.enums import StripeEventType
from portal.payments.tables import Attempt, SavedMethod, WebhookEvent

if TYPE_CHECKING:
    from portal.payments.stripe.objects import Event

EVENTS = tuple(StripeEventType)
_MOST_DECLINES = 5  # On one checkout page. More is someone testing stolen cards.


def handle_stripe_event(district: District, body: bytes, signature: str) -> bool:
    """Check the signature and act on the event. Return False if Stripe should send it again later."""
    from portal.payments.stripe.objects import verified_event  # The SDK is slow to import.

    event = verified_event(district.settings, body, signature)
    with district.write() as step:
        if _save_once(step, event).is_handled:
            return True
        attempt_reference = _attempt_concerned(step, event)
        method_reference = _saved_method_concerned(step, event)
        is_card_testing = _count_declines(step, event) >= _MOST_DECLINES
        if method_reference and is_card_testing:
            method = find_method(step, method_reference)
            if method.status == SavedMethodStatus.OPEN:
                retire(step, method)
    if attempt_reference:
        if is_card_testing:
            attempt = cancel(district, attempt_reference)
        else:
            attempt = recheck(district, attempt_reference)
        if attempt.error:
            return False
    if method_reference and not refresh(district, method_reference):
        return False
    with district.write() as step:
        step.db.get_one(WebhookEvent, event.id).is_handled = True
    return True


def _save_once(step: Step, event: "Event") -> WebhookEvent:
    insert = insert_into(step.db, WebhookEvent).values(
        id=event.id, type=event.type, object_id=event.object_id, received_at=real_now(), is_handled=False
    )
    step.db.execute(insert.on_conflict_do_nothing())
    return step.db.get_one(WebhookEvent, event.id)


def _attempt_concerned(step: Step, event: "Event") -> str | None:
    is_concerned = or_(
        Attempt.reference == event.reference,
        Attempt.checkout_id == event.object_id,
        Attempt.provider_payment_id == event.payment_id,
    )
    return step.db.scalar(select(Attempt.reference).where(is_concerned))


def _saved_method_concerned(step: Step, event: "Event") -> str | None:
    is_concerned = or_(SavedMethod.reference == event.reference, SavedMethod.provider_id == event.object_id)
    query = select(SavedMethod.reference).where(is_concerned, SavedMethod.status != SavedMethodStatus.NEW)
    return step.db.scalar(query)


def _count_declines(step: Step, event: "Event") -> int:
    query = select(func.count(WebhookEvent.id)).where(
        WebhookEvent.object_id == event.object_id,
        WebhookEvent.type.in_((StripeEventType.PAYMENT_FAILED, StripeEventType.SETUP_FAILED)),
    )
    return step.db.scalar(query) or 0
