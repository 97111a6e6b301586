"""When an alert was given: by an email, a text or a call that left, or by a letter marked as mailed."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import case, func, select, update

from portal.accounts.tables import Account
from portal.core.database import unindexed
from portal.district.instance import Step
from portal.messaging.enums import ARRIVED, Channel, Topic
from portal.messaging.tables import Message


class Given(NamedTuple):
    at: datetime
    by_letter_at: datetime | None


def when_given(step: Step, alert_keys: Sequence[str]) -> dict[str, Given]:
    """Answer for those of these alerts that have been given. A message that failed gave nothing."""
    if not alert_keys:
        return {}
    mailed_at = case((Message.channel == Channel.LETTER, Message.sent_at))
    query = (
        select(Message.alert_key, func.min(Message.sent_at), func.min(mailed_at))
        .where(Message.alert_key.in_(alert_keys), unindexed(Message.status).in_(ARRIVED))
        .group_by(Message.alert_key)
    )
    return {key: Given(at, by_letter_at) for key, at, by_letter_at in step.db.execute(query) if key and at}


def reconsider_accounts(step: Step, messages: Iterable[Message]) -> None:
    """Have the rules run again for any of these messages that is a notice, now that it has left or failed."""
    account_ids = {message.account_id for message in messages if message.topic == Topic.CUTOFF_NOTICE}
    if account_ids:
        change = update(Account).where(Account.id.in_(account_ids))
        step.db.execute(change.values(rules_due_at=Account.rules_applied_through))
