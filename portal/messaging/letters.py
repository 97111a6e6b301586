"""The print queue."""

from collections.abc import Iterable, Sequence

from sqlalchemy import ColumnElement, func, select, update

from portal.accounts import audit
from portal.core.wording import count
from portal.district.instance import Step
from portal.messaging.tables import Message


def waiting_letters(step: Step, limit: int = 200) -> Sequence[Message]:
    query = select(Message).where(*_waiting(step)).order_by(Message.priority, Message.id)
    return step.db.scalars(query.limit(limit)).all()


def count_waiting_letters(step: Step) -> int:
    return step.db.scalar(select(func.count(Message.id)).where(*_waiting(step))) or 0


def mark_printed(step: Step, message_ids: Iterable[int]) -> int:
    """Only the letters that were on the page: another may have joined the queue since."""
    printing = update(Message).where(Message.id.in_(message_ids), *_waiting(step)).returning(Message.id)
    printed = len(step.db.scalars(printing.values(status="printed", sent_at=step.now)).all())
    if printed:
        audit.record(step, None, f"Printed and mailed {count(printed, 'letter')}")
    return printed


def _waiting(step: Step) -> list[ColumnElement[bool]]:
    is_current = Message.expires_at.is_(None) | (Message.expires_at >= step.now)
    return [Message.channel == "letter", Message.status == "queued", is_current]
