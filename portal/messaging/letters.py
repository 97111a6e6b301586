"""The print queue."""

from collections.abc import Iterable, Sequence

from sqlalchemy import ColumnElement, func, select

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.accounts.lookup import batches
from portal.district.instance import Step
from portal.messaging.enums import Channel, MessageStatus, Topic
from portal.messaging.giving import reconsider_accounts
from portal.messaging.outbox import keep_wording
from portal.messaging.tables import Message

_PRINT_ORDER = (Message.priority, Message.id)


def waiting_letters(step: Step, limit: int = 200) -> Sequence[Message]:
    """Return the most urgent letters, leaving out bills."""
    query = select(Message).where(*_is_waiting(step), Message.topic != Topic.BILL_READY)
    return step.db.scalars(query.order_by(*_PRINT_ORDER).limit(limit)).all()


def waiting_ids(step: Step, *, of_bills: bool) -> list[int]:
    """Return the ids of the waiting bills, or of all the other waiting letters."""
    is_a_bill = Message.topic == Topic.BILL_READY
    query = select(Message.id).where(*_is_waiting(step), is_a_bill if of_bills else ~is_a_bill)
    return list(step.db.scalars(query.order_by(*_PRINT_ORDER)))


def letters_among(step: Step, ids: Iterable[int]) -> Sequence[Message]:
    """Return those of these letters that are still waiting."""
    query = select(Message).where(*_is_waiting(step), Message.id.in_(ids))
    return step.db.scalars(query.order_by(*_PRINT_ORDER)).all()


def withdrawn_among(step: Step, message_ids: Sequence[int]) -> list[Message]:
    withdrawn: list[Message] = []
    for ids in batches(message_ids):
        query = select(Message).where(Message.status == MessageStatus.WITHDRAWN, Message.id.in_(ids))
        withdrawn.extend(step.db.scalars(query))
    return withdrawn


def count_notices_among(step: Step, message_ids: Sequence[int]) -> int:
    """Count the waiting notices that give a date, which moves with each day that they wait."""
    is_notice = (Message.topic == Topic.CUTOFF_NOTICE, Message.expires_at.is_not(None))
    query = select(func.count(Message.id)).where(*_is_waiting(step), *is_notice)
    return sum(step.db.scalar(query.where(Message.id.in_(ids))) or 0 for ids in batches(message_ids))


def count_waiting_letters(step: Step) -> int:
    return step.db.scalar(select(func.count(Message.id)).where(*_is_waiting(step))) or 0


def mark_printed(step: Step, message_ids: Sequence[int]) -> int:
    """Take the letters that were printed out of the queue, which others may have joined since."""
    printed = 0
    for ids in batches(message_ids):
        query = select(Message).where(Message.id.in_(ids), *_is_waiting(step)).order_by(Message.id)
        letters = step.db.scalars(query.with_for_update()).all()
        for letter in letters:
            keep_wording(letter)
            letter.status = MessageStatus.PRINTED
            letter.sent_at = step.now
        printed += len(letters)
        reconsider_accounts(step, letters)
    if printed:
        audit.record(step, None, AuditType.LETTERS_MAILED, letters=printed)
    return printed


def _is_waiting(step: Step) -> list[ColumnElement[bool]]:
    is_current = Message.expires_at.is_(None) | (Message.expires_at >= step.now)
    return [Message.channel == Channel.LETTER, Message.status == MessageStatus.QUEUED, is_current]
