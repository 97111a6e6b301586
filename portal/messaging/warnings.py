"""Whether the warnings of a loss of service reached anyone."""

from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.accounts.tables import Account
from portal.district.instance import Step
from portal.language.phrases import verbatim
from portal.messaging.enums import ARRIVED, ON_ITS_WAY, Channel, MessageStatus, Topic, WarningState
from portal.messaging.outbox import Content, Envelope, queue
from portal.messaging.tables import Alert, Message

_WORST_TO_BEST = list(WarningState)

AccountDeadline = tuple[int, datetime]  # An account's id, and when it loses service.


def warning_states(step: Step, deadlines: Iterable[AccountDeadline]) -> dict[AccountDeadline, WarningState]:
    """Return, for each account and deadline, the best that became of any warning of it."""
    states = dict.fromkeys(deadlines, WarningState.NONE)
    query = (
        select(Alert.account_id, Alert.deadline, Message.channel, Message.status, Message.error)
        .outerjoin(Message)
        .where(Alert.deadline.in_({deadline for _, deadline in states}))
        # A past-due reminder counts if it arrived. If it did not, the warnings proper are still to come.
        .where((Alert.topic != Topic.PAST_DUE) | Message.status.in_(ARRIVED))
    )
    for account_id, deadline, channel, status, error in step.db.execute(query):
        if deadline and (account_id, deadline) in states:
            state = _state_of(channel, status, has_error=bool(error))
            states[account_id, deadline] = max(states[account_id, deadline], state, key=_WORST_TO_BEST.index)
    return states


def record_told_by_staff(step: Step, account: Account) -> None:
    """Count a talk with the member as a warning that arrived. The caller holds the account's lock."""
    key = f"{account.id}:told:{account.cutoff_at}"
    if account.cutoff_at is None or step.db.get(Alert, key) is not None:
        return
    # Only the office reads these.
    subject = verbatim("Shut-off warning, by staff")
    text = verbatim(f"Told by {step.author}.")
    step.db.add(
        Alert(
            key=key,
            account_id=account.id,
            topic=Topic.CUTOFF_WARNING,
            subject=subject,
            text=text,
            deadline=account.cutoff_at,
            created_at=step.now,
        )
    )
    occupants = account.occupants(step.today)
    if occupants:
        told = occupants[0]
        content = Content(Topic.CUTOFF_WARNING, subject, text)
        call = Envelope(key, Channel.VOICE, told.person.phone, content, told, alert_key=key)
        queue(step, [call], MessageStatus.DELIVERED)
    audit.record(step, account.id, AuditType.WARNED_BY_STAFF)


def _state_of(channel: Channel | None, status: MessageStatus | None, *, has_error: bool) -> WarningState:
    """Judge one message. An alert that had nobody to go to has no channel and no status."""
    if status in ARRIVED:
        return WarningState.REACHED
    if status not in ON_ITS_WAY or has_error:
        return WarningState.NOBODY
    return WarningState.LETTER if channel == Channel.LETTER else WarningState.ON_ITS_WAY
