"""A message is a row, saved in the same transaction as its cause. The worker sends it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import selectinload

from portal.accounts.tables import Occupancy
from portal.core.bulk import insert_rows
from portal.core.clock import real_now
from portal.district.instance import Step
from portal.language.catalog import ENGLISH
from portal.language.translator import translate
from portal.messaging.tables import Message

BY_PHONE = ("sms", "voice")
ARRIVED = ("sent", "delivered", "printed")
AT_ONCE, URGENT, ORDINARY, BULK = 0, 2, 5, 8


@dataclass(frozen=True)
class Content:
    topic: str
    subject: str
    body: str
    link: str = ""
    is_secret: bool = False
    pay_link: str = ""
    language: str = ENGLISH

    def translated(self, language: str) -> "Content":
        subject, body = translate(self.subject, language), translate(self.body, language)
        return replace(self, subject=subject, body=body, language=language or ENGLISH)


@dataclass(frozen=True)
class Envelope:
    key: str
    channel: str
    recipient: str
    content: Content
    about: Occupancy | None = None
    priority: int = ORDINARY
    keeps_quiet_hours: bool = False
    expires_at: datetime | None = None
    alert_key: str | None = None


def queue_email(
    step: Step, key: str, address: str, email: Content, about: Occupancy | None = None, language: str = ""
) -> None:
    email = email.translated(about.person.language if about else language)
    # Someone is waiting at the screen for a secret link.
    queue(step, [Envelope(key, "email", address, email, about, AT_ONCE if email.is_secret else ORDINARY)])


def queue(step: Step, envelopes: Sequence[Envelope], status: str = "queued") -> None:
    """An envelope whose key has been used before is left out."""
    now = real_now()
    rows = [
        vars(each.content)
        | {
            "key": each.key,
            "alert_key": each.alert_key,
            "account_id": each.about and each.about.account_id,
            "person_id": each.about and each.about.person_id,
            "channel": each.channel,
            "recipient": each.recipient,
            "priority": each.priority,
            "keeps_quiet_hours": each.keeps_quiet_hours,
            "status": status,
            "created_at": step.now,
            "expires_at": each.expires_at,
            "tries": 0,
            "next_try_at": now,
            "error": "",
        }
        for each in envelopes
    ]
    step.db.flush()
    insert_rows(step.db, Message.__table__, rows, skips_twins=True)


def recent_messages(
    step: Step, account_id: int | None = None, to: str = "", channel: str = ""
) -> Sequence[Message]:
    query = select(Message).options(selectinload(Message.alert)).order_by(Message.id.desc()).limit(50)
    if account_id is not None:
        query = query.where(Message.account_id == account_id)
    if to:
        query = query.where(Message.recipient.icontains(to, autoescape=True))
    if channel:
        query = query.where(Message.channel == channel)
    return step.db.scalars(query).all()
