"""District notices: on the website while they last, and sent to every member in batches."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

from sqlalchemy import ColumnElement, func, select, update
from sqlalchemy.orm import selectinload

from portal.accounts import audit
from portal.accounts.tables import Account
from portal.core.calendar import MICROSECOND
from portal.core.errors import InvalidValue, NotFound
from portal.district.instance import District, Step, lock_instance
from portal.messaging.alerts import Notification, notify
from portal.messaging.tables import Alert, Message, Notice

KINDS = {"outage": "Outage", "rationing": "Rationing", "general": "Notice", "legal": "Legal notice"}
_BATCH = 200
_WEEK = timedelta(days=7)


def notice_text(kind: str, text: str) -> str:
    return text if kind == "general" else f"{KINDS[kind]}: {text}"


def current_notices(step: Step, service: str | None = None) -> list[Notice]:
    if step.has_none(Notice, None):
        return []
    notices = step.db.scalars(select(Notice).where(_lasts_to(step.now)).order_by(Notice.id.desc()))
    return [notice for notice in notices if notice.is_for(service)]


def legal_notices(step: Step, billed_at: datetime, service: str | None = None) -> list[Notice]:
    """A bill carries those that were in force when it was posted, whenever it is shown or printed."""
    query = select(Notice).where(Notice.kind == "legal", Notice.posted_at <= billed_at, _lasts_to(billed_at))
    notices = step.db.scalars(query.order_by(Notice.id.desc()))
    return [notice for notice in notices if notice.is_for(service)]


def past_notices(step: Step) -> Sequence[Notice]:
    return step.db.scalars(
        select(Notice).where(Notice.ends_at < step.now).order_by(Notice.id.desc()).limit(20)
    ).all()


def post_notice(
    step: Step, kind: str, text: str, service: str, last_day: date | None, *, is_emergency: bool
) -> None:
    """Posting a notice that is already in force does nothing."""
    if last_day and last_day < step.today:
        raise InvalidValue("cannot be in the past", "last_day")
    lock_instance(step)
    if any((each.kind, each.text, each.service) == (kind, text, service) for each in current_notices(step)):
        return
    step.db.add(
        Notice(
            kind=kind,
            text=text,
            service=service,
            is_emergency=is_emergency,
            posted_at=step.now,
            ends_at=last_day and step.calendar.at(last_day, time.max),
            author=step.author,
            send_at=step.now,
        )
    )
    audit.record(step, None, f"Posted a notice: {text}")


def end_notice(step: Step, notice_id: int) -> None:
    notice = step.db.get(Notice, notice_id, with_for_update=True)
    if notice is None:
        raise NotFound("There is no such notice.")
    if notice.ends_at is None or notice.ends_at >= step.now:
        notice.ends_at, notice.send_at = step.now - MICROSECOND, None
        unsent = update(Message).where(
            Message.status == "queued", Message.alert_key.startswith(f"notice:{notice.id}:")
        )
        step.db.execute(unsent.values(status="withdrawn", error="The notice ended first"))
        audit.record(step, None, f"Ended a notice: {notice.text}")


def next_sending(step: Step) -> datetime | None:
    return step.db.scalar(select(func.min(Notice.send_at)).where(_lasts_to(step.now)))


def send_notices(district: District) -> None:
    with district.read() as step:
        if (next_sending(step) or step.now + MICROSECOND) > step.now:
            return
    while True:
        with district.write() as step:
            due = (
                select(Notice)
                .where(_lasts_to(step.now), Notice.send_at <= step.now)
                .order_by(Notice.is_emergency.desc())
            )
            notice = step.db.scalar(due.limit(1).with_for_update())
            if notice is None:
                return
            _send_a_batch(step, notice)


def _lasts_to(moment: datetime) -> ColumnElement[bool]:
    return Notice.ends_at.is_(None) | (Notice.ends_at >= moment)


def _send_a_batch(step: Step, notice: Notice) -> None:
    classes = [key for key, each in step.policy.classes.items() if notice.is_for(each.service)]
    query = select(Account).where(Account.id > notice.sent_through, Account.class_key.in_(classes))
    query = (
        query.where(Account.status.not_in(("applied", "forfeited", "closed")))
        .order_by(Account.id)
        .limit(_BATCH)
    )
    if notice.kind == "legal":  # Everyone else has it with a bill.
        query = query.where(Account.plan == "prepay")
    accounts = step.db.scalars(query.options(selectinload(Account.occupancies))).all()
    round_key = f"notice:{notice.id}:{step.calendar.day_of(notice.send_at or step.now)}"
    words = {
        "topic": "district_notice",
        "subject": KINDS[notice.kind],
        "text": notice_text(notice.kind, notice.text),
        "link": "/",
        "is_emergency": notice.is_emergency and notice.send_at == notice.posted_at,
        "expires_at": notice.ends_at,
    }
    calls = notice.kind in step.policy.alerts.call_everyone_for
    notify(
        step,
        (
            Notification(
                each,
                Alert(key=f"{round_key}:{each.id}", **words),
                calls_everyone=calls,
                once_per_address=round_key,
                must_be_written=notice.kind == "legal",
            )
            for each in accounts
        ),
    )
    if len(accounts) == _BATCH:
        notice.sent_through = accounts[-1].id
        return
    again = step.calendar.at(step.today + _WEEK, step.policy.alerts.reminder_time)
    notice.sent_through, notice.send_at = 0, again if notice.kind == "rationing" else None
