"""Twilio's reports of what became of a text or a call. They may repeat, or come in any order."""

from collections.abc import Mapping

from sqlalchemy import select

from portal.district.instance import Step
from portal.messaging.delivery import give_up, record_arrival
from portal.messaging.enums import BY_PHONE, MessageStatus
from portal.messaging.tables import Message
from portal.messaging.twilio_sender import failure_for

# These two are keyed by Twilio's statuses. Any other says only that the message is still on its way.
_ARRIVALS = {
    "sent": MessageStatus.SENT,
    "delivered": MessageStatus.DELIVERED,
    "completed": MessageStatus.DELIVERED,
}
_FAILURES = {
    "undelivered": "The carrier could not deliver it",
    "failed": "Twilio could not send it",
    "canceled": "It was canceled at Twilio",
    "busy": "The line was busy",
    "no-answer": "Nobody answered",
}
_AWAITS_A_REPORT = (MessageStatus.SENDING, MessageStatus.UNKNOWN, MessageStatus.SENT)


def record_status(step: Step, message_id: str, fields: Mapping[str, str]) -> None:
    """Act on a status callback. `message_id` is from its address, and `fields` are its form."""
    provider_id = fields.get("MessageSid") or fields.get("CallSid") or ""
    message = _lock_message(step, message_id, provider_id)
    if message is None or message.provider_id not in (None, provider_id):
        return
    if message.status not in _AWAITS_A_REPORT:
        return
    message.provider_id = provider_id
    reported = fields.get("MessageStatus") or fields.get("CallStatus")
    if reported in _FAILURES:
        code = fields.get("ErrorCode", "")
        give_up(step, message, failure_for(int(code) if code.isdecimal() else None, _FAILURES[reported]))
    elif reported in _ARRIVALS:
        record_arrival(step, message, _ARRIVALS[reported])


def _lock_message(step: Step, message_id: str, provider_id: str) -> Message | None:
    query = select(Message).where(Message.channel.in_(BY_PHONE)).with_for_update()
    if message_id.isdecimal() and len(message_id) < 10:
        return step.db.scalar(query.where(Message.id == int(message_id)))
    return step.db.scalar(query.where(Message.provider_id == provider_id))
