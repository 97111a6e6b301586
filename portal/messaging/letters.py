"""The print queue."""

from collections.abc import Iterable, Sequence

from sqlalchemy import ColumnElement, func, select, update

from portal.accounts import audit
from portal.accounts.lookup import batches
from portal.core.wording import count
from portal.district.instance import Step
from portal.messaging.tables import Message


def waiting_letters(step: Step, limit: int = 200) -> Sequence[Message]:
    """But for bills."""
    query = select(Message).where(*_waiting(step), Message.topic != "bill_ready")
    return step.db.scalars(query.order_by(Message.priority, Message.id).limit(limit)).all()


def waiting_ids(step: Step, *, of_bills: bool) -> list[int]:
    query = select(Message.id).where(*_waiting(step), (Message.topic == "bill_ready") == of_bills)
    return list(step.db.scalars(query.order_by(Message.priority, Message.id)))


def letters_among(step: Step, ids: Iterable[int]) -> Sequence[Message]:
    query = select(Message).where(*_waiting(step), Message.id.in_(ids))
    return step.db.scalars(query.order_by(Message.priority, Message.id)).all()


def count_waiting_letters(step: Step) -> int:
    return step.db.scalar(select(func.count(Message.id)).where(*_waiting(step))) or 0


def mark_printed(step: Step, message_ids: Sequence[int]) -> int:
    """Only the letters that were printed: another may have joined the queue since."""
    printed = 0
    for ids in batches(message_ids):
        printing = update(Message).where(Message.id.in_(ids), *_waiting(step)).returning(Message.id)
        printed += len(step.db.scalars(printing.values(status="printed", sent_at=step.now)).all())
    if printed:
        audit.record(step, None, f"Printed and mailed {count(printed, 'letter')}")
    return printed


def _waiting(step: Step) -> list[ColumnElement[bool]]:
    is_current = Message.expires_at.is_(None) | (Message.expires_at >= step.now)
    return [Message.channel == "letter", Message.status == "queued", is_current]


def withdrawn_among(step: Step, message_ids: Sequence[int]) -> list[Message]:
    query = select(Message).filter_by(status="withdrawn")
    return [
        each for ids in batches(message_ids) for each in step.db.scalars(query.where(Message.id.in_(ids)))
    ]
