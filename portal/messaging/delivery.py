"""Sends what is in the outbox. Any number of workers may do this at once."""

from datetime import timedelta

from sqlalchemy import Select, select, update

from portal.core.clock import real_now
from portal.district.instance import District
from portal.messaging.smtp import NotSent, SenderDown, send_email
from portal.messaging.tables import Message

# How long a message is one worker's. If that worker dies, another takes the message after this.
_LEASE = timedelta(minutes=5)
_LONGEST_WAIT = timedelta(hours=1)
_MOST_TRIES = 80  # About three days.


def deliver_messages(district: District, limit: int = 100) -> int:
    """Tries up to `limit` messages, the most urgent first, and returns how many left."""
    if not (district.is_sandbox or district.settings.has_email):
        return 0
    with district.read() as step:
        if step.db.scalar(_next_due()) is None:
            return 0
    if district.is_sandbox:
        return _deliver_to_sandbox_inbox(district)
    sent = 0
    for _ in range(limit):
        with district.write() as step:
            message = step.db.scalar(_next_due().with_for_update(skip_locked=True))
            if message is None:
                break
            message.tries += 1
            message.next_try_at = real_now() + _LEASE
        try:
            send_email(district.settings, step.policy.district, message)
        except NotSent as failure:
            _record(district, message.id, failure)
            if isinstance(failure, SenderDown):
                break
        else:
            _record(district, message.id, None)
            sent += 1
    return sent


def _next_due() -> Select[Message]:
    waiting = select(Message).where(Message.status == "queued", Message.next_try_at <= real_now())
    return waiting.order_by(Message.priority, Message.next_try_at, Message.id).limit(1)


def _deliver_to_sandbox_inbox(district: District) -> int:
    with district.write() as step:
        sending = update(Message).where(Message.status == "queued").values(status="sent")
        return len(step.db.scalars(sending.returning(Message.id)).all())


def _record(district: District, message_id: int, failure: NotSent | None) -> None:
    with district.write() as step:
        message = step.db.get_one(Message, message_id)
        message.error = str(failure or "")
        if failure and not failure.is_final and message.tries < _MOST_TRIES:
            wait = timedelta(seconds=15 * 2 ** min(message.tries, 10))
            message.next_try_at = real_now() + min(wait, _LONGEST_WAIT)
            return
        message.status = "failed" if failure else "sent"
        if message.is_secret:
            message.link = ""
