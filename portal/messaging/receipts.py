"""Twilio's reports of what became of a text or a call. They may repeat, or come in any order."""

from collections.abc import Mapping

from sqlalchemy import select

from portal.district.instance import Step
from portal.messaging.delivery import give_up, record_arrival
from portal.messaging.outbox import BY_PHONE
from portal.messaging.tables import Message
from portal.messaging.twilio_sender import failure_for

_FAILURES = {
    "undelivered": "The carrier could not deliver it",
    "failed": "Twilio could not send it",
    "canceled": "It was canceled at Twilio",
    "busy": "The line was busy",
    "no-answer": "Nobody answered",
}


def record_status(step: Step, message_id: str, fields: Mapping[str, str]) -> None:
    provider_id = fields.get("MessageSid") or fields.get("CallSid") or ""
    status, code = fields.get("MessageStatus") or fields.get("CallStatus"), fields.get("ErrorCode", "")
    has_our_id = message_id.isdecimal() and len(message_id) < 10
    match = Message.id == int(message_id) if has_our_id else Message.provider_id == provider_id
    message = step.db.scalar(select(Message).where(match, Message.channel.in_(BY_PHONE)).with_for_update())
    if not message or message.provider_id not in (None, provider_id):
        return
    if message.status in ("sending", "unknown", "sent"):
        message.provider_id = provider_id
        if status in _FAILURES:
            give_up(step, message, failure_for(int(code) if code.isdecimal() else None, _FAILURES[status]))
        elif status in ("sent", "delivered", "completed"):
            record_arrival(step, message, "sent" if status == "sent" else "delivered")
