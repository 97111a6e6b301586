"""Whether the warnings of a loss of service reached anyone."""

from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.tables import Account
from portal.district.instance import Step
from portal.messaging.outbox import ARRIVED, Content, Envelope, queue
from portal.messaging.tables import Alert, Message

WARNING_STATES = {
    "none": "Not warned yet",
    "nobody": "Reached nobody",
    "letter": "Letter not printed yet",
    "on_its_way": "Being sent",
    "reached": "Warned",
}


def warning_states(step: Step, deadlines: Iterable[tuple[int, datetime]]) -> dict[tuple[int, datetime], str]:
    """For each account id and deadline, the best that became of any warning of it."""
    states, order = dict.fromkeys(deadlines, "none"), list(WARNING_STATES)
    query = select(Alert.account_id, Alert.deadline, Message.channel, Message.status, Message.error)
    query = query.outerjoin(Message).where(Alert.deadline.in_({deadline for _, deadline in states}))
    # A past-due reminder counts if it arrived. If it did not, the warnings proper are still to come.
    query = query.where((Alert.topic != "past_due") | Message.status.in_(ARRIVED))
    for account_id, deadline, channel, status, error in step.db.execute(query):
        if deadline and (account_id, deadline) in states:
            state = "reached" if status in ARRIVED else "nobody"
            if status in ("queued", "sending") and not error:
                state = "letter" if channel == "letter" else "on_its_way"
            states[account_id, deadline] = max(states[account_id, deadline], state, key=order.index)
    return states


def record_told_by_staff(step: Step, account: Account) -> None:
    """Staff have spoken to the member about the coming loss of service. The account is locked."""
    key = f"{account.id}:told:{account.cutoff_at}"
    if account.cutoff_at is None or step.db.get(Alert, key) is not None:
        return
    content = Content("cutoff_warning", "Shut-off warning, by staff", f"Told by {step.author}.")
    words = {"topic": content.topic, "subject": content.subject, "text": content.body}
    step.db.add(
        Alert(key=key, account_id=account.id, deadline=account.cutoff_at, created_at=step.now, **words)
    )
    step.db.flush()
    for each in account.occupants(step.today)[:1]:
        queue(
            step,
            [Envelope(key, "voice", each.person.phone, content, each, alert_key=key)],
            status="delivered",
        )
    audit.record(step, account.id, "Told the member of the coming shut-off")
