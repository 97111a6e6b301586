"""Brings a prepay account up to the present. It never warns or disconnects for a day that was missed."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta

from sqlalchemy import select

from portal.accounts.forecast import CollectionsForecast
from portal.accounts.tables import Account
from portal.core.calendar import DAY, MICROSECOND
from portal.core.money import dollars
from portal.core.wording import count
from portal.district.instance import Step
from portal.fieldwork.orders import order_service_change
from portal.language.dates import clock_time
from portal.ledger.balances import balance_of
from portal.ledger.pending import pending_cents
from portal.ledger.posting import UNDONE, find_entry, post_charge, reverse
from portal.messaging.alerts import Notification, notify, queued_messages, withdraw
from portal.messaging.choices import choices_of
from portal.messaging.tables import Alert
from portal.prepay.charging import charge_days
from portal.prepay.position import PrepayPosition
from portal.prepay.tables import Disconnection

_LATEST_DISCONNECT = timedelta(hours=1)  # After its time. Any later, it would come as a surprise.


def apply_prepay_rules(step: Step, account: Account) -> None:
    """The account is locked."""
    before = PrepayPosition(step, account)
    charge_days(step, before.tariff, before.enrollment)
    _count_payments_keyed_late(before)
    charged = PrepayPosition(step, account)
    if disconnection := charged.disconnection:
        _reconnect_if_paid(charged, disconnection)
    position, today = PrepayPosition(step, account), step.today
    notify(step, _low_balance_alerts(position))
    at = position.disconnect_at(today)
    is_the_hour = account.status == "active" and at <= step.now <= at + _LATEST_DISCONNECT
    if is_the_hour and position.has_run_out and position.may_disconnect(today) and _disconnect(position):
        position = PrepayPosition(step, account)
    _withdraw_stale_alerts(position)
    times = [
        step.calendar.at(today + DAY),
        position.alert_at(today),
        *([at] if position.has_run_out else []),
    ]
    account.reviewed_through, account.review_at = step.now, min(each for each in times if each > step.now)
    account.cutoff_at = position.forecast.next_action_at if position.has_run_out else None


def _low_balance_alerts(position: PrepayPosition) -> Iterator[Notification]:
    step, account, at = position.step, position.account, position.alert_at(position.step.today)
    if not position.enrollment.enrolled_at <= at <= step.now:
        return
    credit = max(position.credit_cents, -balance_of(step, account.id, at)) + position.coming_cents
    key = position.alert_key(step.today)
    if credit <= position.terms.low_balance:
        yield Notification(account, _low_balance(position, key))
        return
    choices = choices_of(step, [each.person_id for each in account.occupancies])
    for each in account.occupants(step.today):
        own = choices.get(each.person_id)
        if own and own.low_balance_cents is not None and credit <= own.low_balance_cents:
            yield Notification(account, _low_balance(position, f"{key}:{each.id}"), [each])


def _low_balance(position: PrepayPosition, key: str) -> Alert:
    step, forecast, credit = position.step, position.forecast, position.credit_cents + position.coming_cents
    state = f"Low balance: {dollars(credit)} left" if credit > 0 else "You have no credit"
    if forecast.restore_cents:
        text = f"Service is off. {_way_back(step, forecast, position.account.id)}"
    elif forecast.loss:
        text = f"{state}. {forecast.loss.words(step.calendar)}"
    else:
        days = position.days_left
        lasts = "" if days is None else f", about {count(days, 'day')}" if days else ", less than a day"
        text = f"{state}{lasts}. Please add credit."
        if (days or 0) < 2:
            text += f" With none at {clock_time(position.terms.alert_time)}, service is cut off."
    alert = _alert(
        position,
        key,
        "low_balance",
        "Your service is off" if forecast.restore_cents else "Your prepay credit is low",
        text,
    )
    alert.deadline = forecast.next_action_at
    alert.expires_at = min(filter(None, (alert.deadline, step.calendar.at(step.today, time.max))))
    return alert


def _disconnect(position: PrepayPosition) -> bool:
    """At most once a day."""
    step, account, pay_by = position.step, position.account, position.alert_at(position.step.today)
    if step.db.scalar(select(Disconnection.id).filter_by(account_id=account.id, pay_by=pay_by)):
        return False
    step.db.add(disconnection := Disconnection(account_id=account.id, pay_by=pay_by, ordered_at=step.now))
    account.status = "locked"
    reason = f"There is no credit: the balance is {dollars(-position.credit_cents)} owing."
    order_service_change(step, account, "disconnect", reason, position.disconnect_at(step.today))
    forecast = PrepayPosition(step, account).forecast
    text = f"Service is being disconnected: no credit. {_way_back(step, forecast, position.account.id)}"
    alert = _alert(
        position,
        f"{account.id}:off:{disconnection.id}",
        "disconnected",
        "Your service is being disconnected",
        text,
    )
    alert.details = "\n\n".join(each.words(step.calendar) for each in forecast.coming)
    notify(step, [Notification(account, alert)])
    return True


def _reconnect_if_paid(position: PrepayPosition, disconnection: Disconnection) -> None:
    step, terms, until = position.step, position.terms, position.automatic_until(disconnection)
    has_enough = position.credit_cents >= position.credit_to_reconnect(disconnection, step.now)
    is_in_time = position.credit_cents > 0 and position.reached(
        terms.reconnect_credit, disconnection.ordered_at, until
    )
    if has_enough or is_in_time:
        is_late = step.now > until and not is_in_time
        _charge_fee(position, disconnection, is_late=is_late)
        _reconnect(position, disconnection, "Enough credit has been added.", by_staff=is_late)
    elif any(hold.restores_service and hold.covers(step.now) for hold in position.holds):
        _reconnect(position, disconnection, "The account is on hold.")


def _charge_fee(position: PrepayPosition, disconnection: Disconnection, *, is_late: bool) -> None:
    terms, when = position.terms, "after" if is_late else "within"
    key = f"reconnect {when}:{disconnection.id}"
    words = f"Reconnect fee, {when} {count(terms.automatic_within_hours, 'hour')}"
    cents = terms.late_reconnect_fee if is_late else terms.reconnect_fee
    disconnection.fee = (
        post_charge(position.step, position.account.id, key, "fee", words, cents, "service fees")
        if cents
        else None
    )


def _count_payments_keyed_late(position: PrepayPosition) -> None:
    """They may show that a disconnect was a mistake, or that its reconnection was paid for in time."""
    step, account, terms = position.step, position.account, position.terms
    query = select(Disconnection).filter_by(account_id=account.id, is_undone=False)
    is_recent = Disconnection.ended_at.is_(None) | (Disconnection.ended_at > account.reviewed_through)
    for each in step.db.scalars(query.where(is_recent)).all():
        each.is_undone = position.reached(1, each.pay_by, each.ordered_at - MICROSECOND)
        is_too_much = (
            each.fee
            and each.fee.amount_cents > terms.reconnect_fee
            and not find_entry(step, f"reversal:{each.fee_id}")
            and position.reached(terms.reconnect_credit, each.ordered_at, position.automatic_until(each))
        )
        if each.fee and (each.is_undone or is_too_much):
            reverse(step, each.fee, UNDONE)
        if each.is_undone and each.ended_at is None:
            _reconnect(position, each, "It turned out to have been paid in time.")
        elif is_too_much and not each.is_undone:
            _charge_fee(position, each, is_late=False)


def _reconnect(
    position: PrepayPosition, disconnection: Disconnection, reason: str, *, by_staff: bool = False
) -> None:
    step, account = position.step, position.account
    disconnection.ended_at, account.status = step.now, "active"
    if account.shutoffs:
        return  # It stays off for another cause.
    order_service_change(step, account, "reconnect_by_staff" if by_staff else "reconnect", reason)
    how = (
        "Our staff will reconnect you."
        if by_staff
        else "Service is being reconnected. Make sure stoves and heaters are off."
    )
    text = f"{how} Credit: {dollars(-balance_of(step, account.id))}."
    alert = _alert(
        position,
        f"{account.id}:on:{disconnection.id}",
        "reconnected",
        "Your service is ordered back on",
        text,
    )
    notify(step, [Notification(account, alert)])


def _withdraw_stale_alerts(position: PrepayPosition) -> None:
    step, account = position.step, position.account
    for message, alert in queued_messages(step, [account.id], ("low_balance", "disconnected")):
        is_over = (
            account.status == "active"
            if alert.topic == "disconnected"
            else _has_paid_since(step, account, alert.created_at)
        )
        if is_over:
            withdraw(message)


def _way_back(step: Step, forecast: CollectionsForecast, account_id: int) -> str:
    if coming := pending_cents(step, account_id):
        return (
            f"Your {dollars(coming)} bank payment counts once it clears. To reconnect sooner, "
            f"pay {dollars(forecast.restore_cents or 0)} by card or cash."
        )
    return (
        f"Pay {dollars(forecast.restore_cents or 0)} "
        f"{forecast.restore_today(step.calendar, step.now)} to reconnect."
    )


def _has_paid_since(step: Step, account: Account, moment: datetime) -> bool:
    return balance_of(step, account.id) < min(balance_of(step, account.id, moment), 0)


def _alert(position: PrepayPosition, key: str, topic: str, subject: str, text: str) -> Alert:
    return Alert(key=key, topic=topic, subject=subject, text=text, link=f"/accounts/{position.account.id}")
