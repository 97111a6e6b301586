"""A message is a row, saved in the same transaction as its cause. The worker sends it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import selectinload

from portal.accounts.tables import Occupancy
from portal.core.bulk import insert_rows
from portal.core.clock import real_now
from portal.district.instance import Step
from portal.language.catalog import ENGLISH
from portal.language.phrases import Phrase, verbatim
from portal.messaging.enums import Channel, MessageStatus, Priority, Topic
from portal.messaging.tables import Message

RECENT_MESSAGES = 50


@dataclass(slots=True)
class Content:
    """What a message says. `Message` describes the fields."""

    topic: Topic
    subject: Phrase
    body: Phrase
    link: str = ""
    is_secret: bool = False
    pay_link: str = ""
    optional_ending: str = ""


@dataclass(slots=True)
class Envelope:
    key: str  # Why nothing is sent twice.
    channel: Channel
    recipient: str
    content: Content
    about: Occupancy | None = None  # The office sees it under this person's account.
    language: str = ENGLISH
    priority: Priority = Priority.ORDINARY
    keeps_quiet_hours: bool = False
    expires_at: datetime | None = None
    alert_key: str | None = None
    account_id: int | None = None  # In place of `about`, for someone who is not on the account.


def queue_email(
    step: Step, key: str, address: str, email: Content, about: Occupancy | None = None, language: str = ""
) -> None:
    """Queue one email, in the language of the person it is `about`, or else in `language`."""
    if about:
        language = about.person.language
    priority = Priority.AT_ONCE if email.is_secret else Priority.ORDINARY
    queue(step, [Envelope(key, Channel.EMAIL, address, email, about, language or ENGLISH, priority)])


def queue(step: Step, envelopes: Sequence[Envelope], status: MessageStatus = MessageStatus.QUEUED) -> None:
    """Save a message for each envelope, leaving out any whose key has been used before."""
    shared = {"status": status, "created_at": step.now, "tries": 0, "next_try_at": real_now(), "error": ""}
    rows = [shared | _row(envelope) for envelope in envelopes]
    step.db.flush()
    insert_rows(step.db, Message.__table__, rows, skips_twins=True)


def call_back(step: Step, key: str, reason: str) -> bool:
    """Withdraw the message with this key. Return False if it has left already."""
    message = step.db.scalar(select(Message).filter_by(key=key).with_for_update())
    if message is None or message.status != MessageStatus.QUEUED:
        return False
    message.status = MessageStatus.WITHDRAWN
    message.error = reason
    return True


def keep_wording(message: Message) -> None:
    """Replace a message's phrases by the words that it is leaving with."""
    message.subject_phrase = verbatim(message.subject)
    message.body_phrase = verbatim(message.body)
    message.optional_ending = ""


def recent_messages(
    step: Step, account_id: int | None = None, to: str = "", channel: Channel | None = None
) -> Sequence[Message]:
    query = select(Message).options(selectinload(Message.alert))
    if account_id is not None:
        query = query.where(Message.account_id == account_id)
    if to:
        query = query.where(Message.recipient.icontains(to, autoescape=True))
    if channel:
        query = query.where(Message.channel == channel)
    return step.db.scalars(query.order_by(Message.id.desc()).limit(RECENT_MESSAGES)).all()


def _row(envelope: Envelope) -> dict[str, object]:
    content = envelope.content
    about = envelope.about
    return {
        "key": envelope.key,
        "alert_key": envelope.alert_key,
        "account_id": about.account_id if about else envelope.account_id,
        "person_id": about.person_id if about else None,
        "channel": envelope.channel,
        "recipient": envelope.recipient,
        "topic": content.topic,
        "subject": content.subject,
        "body": content.body,
        "optional_ending": content.optional_ending,
        "link": content.link,
        "pay_link": content.pay_link,
        "language": envelope.language,
        "is_secret": content.is_secret,
        "priority": envelope.priority.value,
        "keeps_quiet_hours": envelope.keeps_quiet_hours,
        "expires_at": envelope.expires_at,
    }
