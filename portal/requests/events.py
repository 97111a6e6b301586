"""Each step of a request goes on its page and in the audit trail, and its people are told."""

from collections.abc import Sequence

from portal.accounts import audit
from portal.identity.joining import send_invitation
from portal.identity.languages import language_for_email
from portal.messaging.alerts import Notification, notify
from portal.messaging.outbox import Content, queue_email
from portal.messaging.tables import Alert
from portal.requests.handler import RequestHandler
from portal.requests.tables import Event

OFFICE = "The office"


def record_event(
    kind: RequestHandler, who: str, text: str, news: str, details: Sequence[str] = (), to: str = "both"
) -> None:
    """`text` is for the page. `news` goes `to` the asker, the cosigner, both or nobody."""
    step, request = kind.step, kind.request
    request.events.append(event := Event(at=step.now, who=who, text=text))
    step.db.flush()
    # Only `news` is ours alone. What people type may hold a license number, so it stays on the page.
    audit.record(step, request.account_id, f"Request {request.id}, {kind.title.lower()}: {news}")
    key, link, words = f"request:{event.id}", f"/requests/{request.id}", f"{kind.title}: {news}"
    to_asker, to_cosigner = to in ("both", "asker"), to in ("both", "cosigner")
    people = [
        each
        for each, is_told in ((request.occupancy, to_asker), (request.cosigner, to_cosigner))
        if each and is_told
    ]
    if "staff" in kind.asked_by and to != "nobody":
        people = kind.account.occupants(step.today)
    if people := [each for each in people if each.covers(step.today)]:
        alert = Alert(
            key=key, topic="request", subject=kind.title, text=words, details="\n\n".join(details), link=link
        )
        alert.about_day = kind.about_day() if "staff" in kind.asked_by else None
        alert.paper = "last_resort" if request.status != "waiting" else "never"
        notify(step, [Notification(kind.account, alert, people)])
    email = Content("request", kind.title, "\n\n".join([words, *details]), link)
    if request.email and to_asker:
        queue_email(
            step,
            key,
            request.email,
            email,
            language=language_for_email(step, request.email, is_the_visitor=False),
        )
    if request.cosigner_email and to == "cosigner":
        send_invitation(step, request.cosigner_email, email.body, link)
    elif request.cosigner_email and to_cosigner:
        language = language_for_email(step, request.cosigner_email, is_the_visitor=False)
        queue_email(step, f"{key}:cosigner", request.cosigner_email, email, language=language)
