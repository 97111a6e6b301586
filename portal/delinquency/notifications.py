"""Reminders, warnings and notices. They are written from the forecast as it is now, so none is stale."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from portal.accounts.forecast import CollectionsForecast, UpcomingAction
from portal.core.calendar import MICROSECOND
from portal.core.money import dollars
from portal.delinquency.case import CollectionsCase
from portal.delinquency.cutoffs import cutoff_date_on_notice
from portal.language.dates import short_date
from portal.ledger.allocation import BILL_KINDS, FEE_KINDS, OpenItems
from portal.messaging.tables import Alert

TOPICS = ("due_soon", "past_due", "cutoff_warning", "cutoff_notice", "disconnected")
_PAST_DUE_IS_NEWS = timedelta(days=7)
_DAYS_IN_THE_MAIL = 3
_SUBJECTS = {"cutoff": "Shut-off", "pull": "Meter removal", "forfeit": "Membership forfeiture"}


@dataclass(frozen=True)
class Reminder:
    send_at: datetime
    alert: Alert
    is_overtaken: bool = False  # A later warning is due. This one goes only if it is already waiting.


def reminders(case: CollectionsCase, forecast: CollectionsForecast, now: datetime) -> Iterator[Reminder]:
    """All that apply to the account as it stands, whether their time has come or not."""
    standing = case.standing(now)
    if case.status == "active":
        yield from _about_bills(case, forecast, standing, now)
    if (loss := forecast.loss) and is_behind(case, now):
        yield from _notice(case, forecast, loss)
        yield from _warnings(case, forecast, loss, now)
    if (change := case.last_change) and case.status != "active":
        yield Reminder(change.deadline, _service_ended(case, forecast, change.id))


def is_behind(case: CollectionsCase, now: datetime) -> bool:
    is_on_notice = (cutoff_date_on_notice(case) or now - MICROSECOND) >= now
    return case.status != "active" or is_on_notice or bool(case.standing(now).overdue(case.policy, now))


def service_restored(case: CollectionsCase, key: str, was_a_mistake: bool) -> Alert:
    cause = "The shut-off is canceled and its fees are removed. " if was_a_mistake else ""
    text = f"{cause}Your service is ordered back on."
    return _alert(case, f"reconnected:{key}", "reconnected", "Your service is ordered back on", text)


def _about_bills(
    case: CollectionsCase, forecast: CollectionsForecast, standing: OpenItems, now: datetime
) -> Iterator[Reminder]:
    policy, rules = case.policy, case.policy.alerts
    bills = {
        c.due_on: c.entry
        for c in standing.charges
        if c.due_on and c.entry.kind in (*BILL_KINDS, "instalment")
    }
    overdue = standing.overdue_cents(policy, now)
    for due_on, bill in bills.items():
        deadline, send_at = policy.last_moment_to_pay(due_on), _at(case, due_on, -rules.due_soon_days)
        if bill.effective_at < send_at and now <= deadline:
            late = next((c for c in forecast.coming if c.kind == "late" and c.deadline == deadline), None)
            cents = sum(c.unpaid_cents for c in standing.charges if (c.due_on or date.max) <= due_on)
            text = late.words(case.calendar) if late else f"{dollars(cents)} is due {short_date(due_on)}."
            alert = _alert(case, f"due_soon:{due_on}", "due_soon", "Your bill is due soon", text)
            alert.details, alert.expires_at = _details(case, forecast, late), deadline
            yield Reminder(send_at, alert)
        send_at = _at(case, due_on, rules.past_due_days)
        if now < send_at + _PAST_DUE_IS_NEWS:
            first = next(iter(forecast.coming), None)
            text = f"{dollars(overdue)} is past due. {first.words(case.calendar) if first else ''}".strip()
            alert = _alert(case, f"past_due:{due_on}", "past_due", "Your bill is past due", text)
            alert.details = _details(case, forecast, first)
            alert.deadline = first.deadline if first and first.ends_service else None
            alert.expires_at = min(
                send_at + _PAST_DUE_IS_NEWS,
                first.deadline if first else datetime.max.replace(tzinfo=now.tzinfo),
            )
            yield Reminder(send_at, alert)


def _notice(case: CollectionsCase, forecast: CollectionsForecast, loss: UpcomingAction) -> Iterator[Reminder]:
    """The written notice that a rule requires. It always goes on paper too."""
    notice = case.latest({"cutoff": "notice", "pull": "pull_notice"}.get(loss.kind, ""))
    if notice and notice.next_deadline and case.after_holds(notice.next_deadline) == loss.deadline:
        alert = _warning(
            case, forecast, loss, f"notice:{notice.id}:{loss.deadline:%F}", "cutoff_notice", "notice"
        )
        alert.paper = "always"
        yield Reminder(notice.deadline + MICROSECOND, alert)


def _warnings(
    case: CollectionsCase, forecast: CollectionsForecast, loss: UpcomingAction, now: datetime
) -> Iterator[Reminder]:
    day, ahead = case.calendar.day_of(loss.deadline), sorted(set(case.policy.alerts.cutoff_warning_days))
    is_overtaken = False
    for days in ahead:
        alert = _warning(
            case, forecast, loss, f"warning:{loss.kind}:{day}:{days}", "cutoff_warning", "warning"
        )
        if (day - case.step.today).days >= _DAYS_IN_THE_MAIL:
            alert.paper = "last_resort"
        yield Reminder(send_at := _at(case, day, -days), alert, is_overtaken)
        is_overtaken |= send_at <= now


def _warning(
    case: CollectionsCase,
    forecast: CollectionsForecast,
    loss: UpcomingAction,
    key: str,
    topic: str,
    noun: str,
) -> Alert:
    alert = _alert(case, key, topic, f"{_SUBJECTS[loss.kind]} {noun}", loss.words(case.calendar))
    alert.text += " A new bill can add to this." if loss.may_grow else ""
    alert.details = _details(case, forecast, loss)
    alert.deadline = loss.deadline
    alert.expires_at = loss.deadline
    return alert


def _service_ended(case: CollectionsCase, forecast: CollectionsForecast, action_id: int) -> Alert:
    subject, news = {
        "locked": ("Your service is being shut off", "Shut-off is ordered for an unpaid bill."),
        "pulled": ("Your meter is being removed", "Removal of your meter is ordered for an unpaid bill."),
        "forfeited": (
            "Your membership is forfeited",
            "Your membership is forfeited for an unpaid bill. Please call us.",
        ),
    }[case.status]
    way_back = f" Pay {dollars(forecast.restore_cents)} to restore service." if forecast.restore_cents else ""
    alert = _alert(case, f"ended:{action_id}", "disconnected", subject, news + way_back)
    fees = sum(c.unpaid_cents for c in case.standing(case.step.now).charges if c.entry.kind in FEE_KINDS)
    alert.details = (f"Your balance includes {dollars(fees)} in fees.\n\n" if fees else "") + _details(
        case, forecast, None
    )
    alert.paper = "last_resort" if case.status == "locked" else "always"
    return alert


def _details(case: CollectionsCase, forecast: CollectionsForecast, said: UpcomingAction | None) -> str:
    lines = [each.words(case.calendar) for each in forecast.coming if each is not said]
    if any(each.may_grow for each in forecast.coming):
        lines.append("A new bill before then can add to what you must pay.")
    lines.append("If you cannot pay in time, or you think this is wrong, please call the office.")
    return "\n\n".join(lines)


def _alert(case: CollectionsCase, key: str, topic: str, subject: str, text: str) -> Alert:
    account_id = case.account.id
    return Alert(
        key=f"{account_id}:{key}", topic=topic, subject=subject, text=text, link=f"/accounts/{account_id}"
    )


def _at(case: CollectionsCase, day: date, days_later: int) -> datetime:
    return case.calendar.at(day + timedelta(days=days_later), case.policy.alerts.reminder_time)
