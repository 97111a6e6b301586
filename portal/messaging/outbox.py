"""A message is a row, saved in the same transaction as its cause. The worker sends it."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select

from portal.accounts.tables import Occupancy
from portal.core.clock import real_now
from portal.core.database import insert_into
from portal.district.instance import Step
from portal.messaging.tables import Message


@dataclass(frozen=True)
class Email:
    topic: str
    subject: str
    body: str
    link: str = ""
    is_secret: bool = False


def queue_email(step: Step, key: str, address: str, email: Email, about: Occupancy | None = None) -> None:
    """Does nothing if the key has been used before."""
    district = step.policy.district
    row = {
        "key": key,
        "account_id": about and about.account_id,
        "person_id": about and about.person_id,
        "channel": "email",
        "recipient": address,
        "topic": email.topic,
        "subject": f"{email.subject} - {district.name}",
        "body": email.body,
        "link": email.link,
        "is_secret": email.is_secret,
        "priority": 0 if email.is_secret else 5,  # Someone is waiting at the screen for a secret link.
        "status": "queued",
        "created_at": step.now,
        "tries": 0,
        "next_try_at": real_now(),
        "error": "",
    }
    step.db.execute(insert_into(step.db, Message).on_conflict_do_nothing(index_elements=["key"]), row)


def recent_messages(step: Step, account_id: int | None = None, to: str = "") -> Sequence[Message]:
    query = select(Message).order_by(Message.id.desc()).limit(50)
    if account_id is not None:
        query = query.where(Message.account_id == account_id)
    if to:
        query = query.where(Message.recipient.icontains(to, autoescape=True))
    return step.db.scalars(query).all()
