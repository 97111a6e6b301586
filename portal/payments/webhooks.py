"""Stripe's events. One says only that something may have changed; `settle` asks what did."""

from sqlalchemy import select

from portal.core.clock import real_now
from portal.core.database import insert_into
from portal.district.instance import District
from portal.payments.attempts import UNDER_WAY
from portal.payments.checkout import settle
from portal.payments.tables import Attempt, WebhookEvent


def handle_stripe_event(district: District, body: bytes, signature: str) -> bool:
    """Returns False if Stripe should send the event again later."""
    from portal.payments.stripe_gateway import verified_event

    event = verified_event(district.settings, body, signature)
    with district.write() as step:
        row = {"id": event.id, "type": event.type, "object_id": event.object_id, "received_at": real_now()}
        step.db.execute(
            insert_into(step.db, WebhookEvent).values(row | {"is_handled": False}).on_conflict_do_nothing()
        )
        if step.db.get_one(WebhookEvent, event.id).is_handled:
            return True
        is_ours = (Attempt.reference == event.reference) | (Attempt.checkout_id == event.object_id)
        reference = step.db.scalar(select(Attempt.reference).where(is_ours))
    if reference:
        attempt = settle(district, reference)
        if attempt.status in UNDER_WAY and attempt.error:
            return False
    with district.write() as step:
        step.db.get_one(WebhookEvent, event.id).is_handled = True
    return True
