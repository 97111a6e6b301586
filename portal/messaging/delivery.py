"""Sends what is in the outbox. Any number of workers may do this at once."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, select, update

from portal.core.clock import real_now
from portal.district.instance import District, Step
from portal.messaging import consent
from portal.messaging.alerts import try_next_channel
from portal.messaging.failures import MaybeSent, NotSent, SenderDown
from portal.messaging.outbox import BY_PHONE, URGENT
from portal.messaging.smtp import send_email
from portal.messaging.tables import Message
from portal.messaging.twilio_sender import send_by_phone

# How long a message is one worker's. If that worker dies, another takes the message after this.
_LEASE = timedelta(minutes=5)
_LONGEST_WAIT = timedelta(hours=1)
# About three days for email. After a quarter of an hour, a text or a call gives way to email.
_MOST_TRIES = {"email": 80, "sms": 6, "voice": 6}


def deliver_messages(
    district: District, channels: Sequence[str] = ("email", *BY_PHONE), limit: int = 100
) -> int:
    """Tries up to `limit` messages, the most urgent first, and returns how many left."""
    with district.read() as step:
        if step.db.scalar(select(Message.id).where(*_due(district, step, channels)).limit(1)) is None:
            return 0
    if district.is_sandbox:
        return _deliver_to_sandbox_inbox(district, channels)
    sent = 0
    for _ in range(limit):
        with district.write() as step:
            due = (
                select(Message)
                .where(*_due(district, step, channels))
                .limit(1)
                .with_for_update(skip_locked=True)
            )
            message = step.db.scalar(due.order_by(Message.priority, Message.next_try_at, Message.id))
            if message is None:
                break
            if not _take(district, step, message):
                continue
        failure, provider_id = None, None
        try:
            if message.channel == "email":
                send_email(district.settings, step.policy.district, message)
            else:
                provider_id = send_by_phone(district.settings, message)
        except NotSent as error:
            failure = error
        _record(district, message.id, provider_id, failure)
        sent += failure is None
        if isinstance(failure, SenderDown):
            break
    return sent


def end_of_quiet_hours(step: Step) -> datetime | None:
    """When the texts and calls that are waiting for morning will go, if there are any."""
    waiting = select(Message.id).where(Message.status == "queued", Message.keeps_quiet_hours).limit(1)
    if _is_quiet(step) and step.db.scalar(waiting):
        return step.calendar.next_daily(step.now, step.policy.alerts.quiet_until)
    return None


def give_up(step: Step, message: Message, failure: NotSent) -> None:
    _finish(message, "unknown" if isinstance(failure, MaybeSent) else "failed", str(failure))
    if failure.blocks_number == "stop":
        consent.opt_out(step, message.recipient, "Twilio says that they replied STOP")
    elif failure.blocks_number:
        consent.block(step, message.recipient, failure.blocks_number)
    try_next_channel(step, message)


def _is_quiet(step: Step) -> bool:
    return step.policy.alerts.is_quiet(step.calendar.local(step.now).time())


def _due(district: District, step: Step, channels: Sequence[str]) -> list[ColumnElement[bool]]:
    conditions: list[ColumnElement[bool]] = [
        Message.status.in_(("queued", "sending")),
        Message.channel.in_(channels),
    ]
    if not district.is_sandbox:
        conditions.append(Message.next_try_at <= real_now())
    if not (
        district.is_sandbox or district.settings.has_email
    ):  # It waits for set-up, unless it is a warning.
        conditions.append((Message.channel != "email") | (Message.priority == URGENT))
    return [*conditions, ~Message.keeps_quiet_hours] if _is_quiet(step) else conditions


def _take(district: District, step: Step, message: Message) -> bool:
    """Makes the message this worker's, or settles it here if it must not go."""
    is_by_phone, settings = message.channel in BY_PHONE, district.settings
    if message.status == "sending":
        give_up(step, message, MaybeSent("The worker stopped while sending it"))
    elif message.expires_at and message.expires_at < step.now:
        _finish(message, "withdrawn", "It was out of date before it could be sent")
    elif not (district.is_sandbox or (settings.has_twilio if is_by_phone else settings.has_email)):
        give_up(step, message, NotSent(f"{'Twilio' if is_by_phone else 'Email'} is not set up"))
    elif is_by_phone and not consent.still_allows(step, message):
        give_up(step, message, NotSent("They no longer want texts or calls at that number"))
    else:
        message.tries += 1
        message.status, message.next_try_at = "sending" if is_by_phone else "queued", real_now() + _LEASE
        return True
    return False


def _deliver_to_sandbox_inbox(district: District, channels: Sequence[str]) -> int:
    with district.write() as step:
        due = _due(district, step, channels)
        for message in step.db.scalars(select(Message).where(*due).with_for_update()).all():
            _take(district, step, message)
        sending = update(Message).where(*due).values(status="sent", sent_at=step.now)
        return len(step.db.scalars(sending.returning(Message.id)).all())


def _record(district: District, message_id: int, provider_id: str | None, failure: NotSent | None) -> None:
    with district.write() as step:
        message = step.db.get_one(Message, message_id, with_for_update=True)
        message.provider_id = provider_id or message.provider_id
        if message.status not in ("queued", "sending") and (failure or message.status != "withdrawn"):
            return  # A status callback came first, and knows better.
        if failure is None:
            message.sent_at = step.now
            _finish(message, "sent")
        elif (
            failure.is_final
            or isinstance(failure, MaybeSent)
            or message.tries >= _MOST_TRIES[message.channel]
        ):
            give_up(step, message, failure)
        else:
            wait = timedelta(seconds=15 * 2 ** min(message.tries, 10))
            message.status, message.error = "queued", str(failure)
            message.next_try_at = real_now() + min(wait, _LONGEST_WAIT)


def _finish(message: Message, status: str, error: str = "") -> None:
    message.status, message.error = status, error
    if message.is_secret:
        message.link, message.body = "", message.body if message.channel == "email" else ""


def record_arrival(step: Step, message: Message, status: str) -> None:
    message.sent_at = message.sent_at or step.now
    _finish(message, status)
