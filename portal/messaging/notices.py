"""District notices: on the website while they last, and sent to every member in batches."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

from sqlalchemy import ColumnElement, func, select, update
from sqlalchemy.orm import selectinload

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.accounts.enums import ENDED_STATUSES, AccountStatus, Plan
from portal.accounts.tables import Account
from portal.core.calendar import MICROSECOND
from portal.core.errors import InvalidValue, NotFound
from portal.district.instance import District, Step, lock_instance
from portal.language.phrases import Phrase, joined, verbatim
from portal.messaging.alerts import notify
from portal.messaging.enums import MessageStatus, NoticeKind, Topic
from portal.messaging.tables import Alert, Message, Notice
from portal.messaging.values import NewAlert, Notification

_ACCOUNTS_IN_A_BATCH = 200
_RATIONING_REPEATS_AFTER = timedelta(days=7)


def notice_text(kind: NoticeKind, typed: str) -> Phrase:
    """Put the kind in front of what staff typed, which is the same in every language."""
    if kind == NoticeKind.GENERAL:
        return verbatim(typed)
    return joined(": ", [kind.label, typed])


def current_notices(step: Step, service: str | None = None) -> list[Notice]:
    notices = step.db.scalars(select(Notice).where(_lasts_to(step.now)).order_by(Notice.id.desc()))
    return [notice for notice in notices if notice.is_for(service)]


def legal_notices(step: Step, billed_at: datetime, service: str | None = None) -> list[Notice]:
    """Return those in force when a bill was posted, which it carries whenever it is shown or printed."""
    query = select(Notice).where(
        Notice.kind == NoticeKind.LEGAL, Notice.posted_at <= billed_at, _lasts_to(billed_at)
    )
    notices = step.db.scalars(query.order_by(Notice.id.desc()))
    return [notice for notice in notices if notice.is_for(service)]


def past_notices(step: Step) -> Sequence[Notice]:
    query = select(Notice).where(Notice.ends_at < step.now).order_by(Notice.id.desc()).limit(20)
    return step.db.scalars(query).all()


def post_notice(
    step: Step, kind: NoticeKind, text: str, service: str, last_day: date | None, *, is_emergency: bool
) -> None:
    """Post a notice for the worker to send, unless the same one is already in force."""
    if last_day and last_day < step.today:
        raise InvalidValue("cannot be in the past", "last_day")
    lock_instance(step)
    for posted in current_notices(step):
        if (posted.kind, posted.text, posted.service) == (kind, text, service):
            return
    step.db.add(
        Notice(
            kind=kind,
            text=text,
            service=service,
            is_emergency=is_emergency,
            posted_at=step.now,
            ends_at=step.calendar.at(last_day, time.max) if last_day else None,
            author=step.author,
            send_at=step.now,
        )
    )
    audit.record(step, None, AuditType.NOTICE_POSTED, text=text)


def end_notice(step: Step, notice_id: int) -> None:
    """Take a notice down, and withdraw its messages that have yet to leave."""
    notice = step.db.get(Notice, notice_id, with_for_update=True)
    if notice is None:
        raise NotFound("There is no such notice.")
    if notice.ends_at is not None and notice.ends_at < step.now:
        return
    notice.ends_at = step.now - MICROSECOND
    notice.send_at = None
    its_alerts = select(Alert.key).where(Alert.topic == Topic.DISTRICT_NOTICE, Alert.notice_id == notice.id)
    step.db.execute(
        update(Message)
        .where(Message.status == MessageStatus.QUEUED, Message.alert_key.in_(its_alerts))
        .values(status=MessageStatus.WITHDRAWN, error="The notice ended first")
    )
    audit.record(step, None, AuditType.NOTICE_ENDED, text=notice.text)


def next_sending(step: Step) -> datetime | None:
    return step.db.scalar(select(func.min(Notice.send_at)).where(_lasts_to(step.now)))


def send_notices(district: District) -> None:
    """Queue the alerts of every notice that is due, with a transaction for each batch of accounts."""
    with district.read() as step:
        send_at = next_sending(step)
        if send_at is None or send_at > step.now:
            return
    while True:
        with district.write() as step:
            due = select(Notice).where(_lasts_to(step.now), Notice.send_at <= step.now)
            notice = step.db.scalar(due.order_by(Notice.is_emergency.desc()).limit(1).with_for_update())
            if notice is None:
                return
            _send_a_batch(step, notice)


def _lasts_to(moment: datetime) -> ColumnElement[bool]:
    return Notice.ends_at.is_(None) | (Notice.ends_at >= moment)


def _send_a_batch(step: Step, notice: Notice) -> None:
    accounts = _next_accounts(step, notice)
    notify(step, _notifications(step, notice, accounts))
    if len(accounts) == _ACCOUNTS_IN_A_BATCH:
        notice.sent_through = accounts[-1].id
        return
    notice.sent_through = 0
    notice.send_at = None
    if notice.kind == NoticeKind.RATIONING:
        next_day = step.today + _RATIONING_REPEATS_AFTER
        notice.send_at = step.calendar.at(next_day, step.policy.alerts.reminder_time)


def _next_accounts(step: Step, notice: Notice) -> Sequence[Account]:
    classes = step.policy.classes
    class_keys = [key for key, customer_class in classes.items() if notice.is_for(customer_class.service)]
    query = (
        select(Account)
        .where(Account.id > notice.sent_through, Account.class_key.in_(class_keys))
        .where(Account.status.not_in((AccountStatus.APPLIED, *ENDED_STATUSES)))
        .options(selectinload(Account.occupancies))
        .order_by(Account.id)
        .limit(_ACCOUNTS_IN_A_BATCH)
    )
    if notice.kind == NoticeKind.LEGAL:  # Everyone else has it with a bill.
        query = query.where(Account.plan == Plan.PREPAY)
    return step.db.scalars(query).all()


def _notifications(step: Step, notice: Notice, accounts: Sequence[Account]) -> list[Notification]:
    round_key = f"notice:{notice.id}:{step.calendar.day_of(notice.send_at or step.now)}"
    is_first_round = notice.send_at == notice.posted_at
    subject = notice.kind.label
    text = notice_text(notice.kind, notice.text)
    return [
        Notification(
            account,
            NewAlert(
                key=f"{round_key}:{account.id}",
                topic=Topic.DISTRICT_NOTICE,
                subject=subject,
                text=text,
                link="/",
                is_emergency=notice.is_emergency and is_first_round,
                expires_at=notice.ends_at,
                notice_id=notice.id,
            ),
            calls_everyone=step.policy.alerts.calls_everyone(notice.kind),
            once_per_address=round_key,
            must_be_written=notice.kind == NoticeKind.LEGAL,
        )
        for account in accounts
    ]
