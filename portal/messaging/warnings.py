"""Whether the warnings of a loss of service reached anyone."""

from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import select

from portal.district.instance import Step
from portal.messaging.outbox import ARRIVED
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
