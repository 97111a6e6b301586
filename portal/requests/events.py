"""Each step of a request goes on its page and in the audit trail, and its people are told."""

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.language.phrases import Phrase
from portal.requests.enums import Actor, EventType
from portal.requests.handler import RequestHandler
from portal.requests.notifications import News, send_news
from portal.requests.tables import Event


def record_event(
    handler: RequestHandler,
    event_type: EventType,
    text: Phrase,
    news: News,
    *,
    actor: Actor = Actor.OFFICE,
    name: str = "",
    typed_text: str = "",
) -> None:
    """Put `text` in the request's history, and send `news` to its people."""
    step = handler.step
    request = handler.request
    event = Event(at=step.now, type=event_type, actor=actor, name=name, text=text, typed_text=typed_text)
    request.events.append(event)
    step.db.flush()
    # What people type may hold a license number, so the trail gets only the headline, which is our own.
    audit.record(
        step,
        request.account_id,
        AuditType.REQUEST_UPDATED,
        request_id=request.id,
        kind=request.kind,
        news=news.headline,
    )
    send_news(handler, f"request:{event.id}", news)
