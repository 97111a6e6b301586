"""Tells the people of a request what has happened to it."""

from collections.abc import Sequence
from dataclasses import dataclass

from portal.accounts.tables import Occupancy
from portal.district.instance import Step
from portal.identity.joining import send_invitation
from portal.identity.languages import language_for_email
from portal.language.phrases import Phrase, Words, joined, phrase
from portal.messaging.alerts import notify
from portal.messaging.enums import Paper, Topic
from portal.messaging.outbox import Content, queue_email
from portal.messaging.values import NewAlert, Notification
from portal.requests.enums import RequestStatus
from portal.requests.handler import RequestHandler


@dataclass(frozen=True)
class News:
    headline: Phrase  # It follows the request's title and a colon, so it starts in lowercase.
    details: Sequence[Words] = ()
    to_asker: bool = True
    to_cosigner: bool = True
    invites_cosigner: bool = False  # One who has no sign-in gets a link to make one.


def send_news(handler: RequestHandler, key: str, news: News) -> None:
    """Alert those who are on the account, and email an applicant or a cosigner who is not on it yet."""
    step = handler.step
    request = handler.request
    title = request.kind.label
    link = f"/requests/{request.id}"
    text = phrase("%(title)s: %(news)s", title=title, news=news.headline)
    if people := _people_on_account(handler, news):
        alert = NewAlert(
            key=key,
            topic=Topic.REQUEST,
            subject=title,
            text=text,
            details=joined("\n\n", news.details),
            link=link,
            about_day=handler.about_day() if handler.is_staff_action() else None,
            paper=Paper.NEVER if request.status == RequestStatus.WAITING else Paper.LAST_RESORT,
        )
        notify(step, [Notification(handler.account, alert, people)])
    email = Content(Topic.REQUEST, title, joined("\n\n", [text, *news.details]), link)
    if request.email and news.to_asker:
        _email(step, key, request.email, email)
    if request.cosigner_email and news.invites_cosigner:
        send_invitation(step, request.cosigner_email, email.body, link)
    elif request.cosigner_email and news.to_cosigner:
        _email(step, f"{key}:cosigner", request.cosigner_email, email)


def _people_on_account(handler: RequestHandler, news: News) -> list[Occupancy]:
    request = handler.request
    today = handler.step.today
    if handler.is_staff_action() and news.to_asker:
        return handler.account.occupants(today)
    people = []
    if request.occupancy and news.to_asker:
        people.append(request.occupancy)
    if request.cosigner and news.to_cosigner:
        people.append(request.cosigner)
    return [occupancy for occupancy in people if occupancy.covers(today) or handler.outlasts_occupancy]


def _email(step: Step, key: str, address: str, email: Content) -> None:
    language = language_for_email(step, address, is_the_visitor=False)
    queue_email(step, key, address, email, language=language)
