"""The required notices that are still on the printer, and the shut-offs that wait for them."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from sqlalchemy import exists, func, select
from sqlalchemy.orm import aliased, selectinload

from portal.accounts.tables import Account
from portal.core.database import unindexed
from portal.district.instance import Step
from portal.messaging.enums import ARRIVED, Channel, MessageStatus, Topic
from portal.messaging.tables import Alert, Message

_MOST_SHOWN = 15


class WaitingNotice(NamedTuple):
    account: Account
    subject: str
    waiting_since: date
    loss_at: datetime | None  # If it is mailed today. A prepay letter gives no date.


@dataclass(frozen=True)
class WaitingNotices:
    count: int
    oldest: list[WaitingNotice]

    @property
    def count_not_shown(self) -> int:
        return self.count - len(self.oldest)


def waiting_notices(step: Step) -> WaitingNotices:
    """Find the notices whose days have not begun. One that an email has given holds nothing up."""
    letters = select(Message.alert_key).where(
        Message.status == MessageStatus.QUEUED,
        Message.channel == Channel.LETTER,
        Message.topic == Topic.CUTOFF_NOTICE,
    )
    copy = aliased(Message)
    given = exists().where(copy.alert_key == Alert.key, unindexed(copy.status).in_(ARRIVED))
    if step.policy.delinquency.notice_by_letter:
        given = given.where(copy.channel == Channel.LETTER)
    is_waiting = (Alert.key.in_(letters), ~given)
    count = step.db.scalar(select(func.count(Alert.key)).where(*is_waiting)) or 0
    if not count:
        return WaitingNotices(0, [])
    query = select(Alert, Account).join(Account).where(*is_waiting).options(selectinload(Account.occupancies))
    rows = step.db.execute(query.order_by(Alert.created_at, Account.number).limit(_MOST_SHOWN))
    oldest = [
        WaitingNotice(account, str(alert.subject), step.calendar.day_of(alert.created_at), alert.deadline)
        for alert, account in rows
    ]
    return WaitingNotices(count, oldest)
