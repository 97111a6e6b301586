"""Brings a prepay account up to the present. It never warns or disconnects for a day that was missed."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta

from sqlalchemy import select

from portal.accounts.outlook import Outlook
from portal.accounts.tables import Account
from portal.core.calendar import DAY, TICK
from portal.core.money import dollars
from portal.core.wording import count
from portal.district.instance import Step
from portal.fieldwork.orders import order_service_change
from portal.ledger.balances import balance_of
from portal.ledger.posting import post_charge, reverse
from portal.ledger.tables import Entry
from portal.messaging.alerts import Telling, tell, waiting_messages
from portal.messaging.choices import choices_of
from portal.messaging.tables import Alert
from portal.prepay.charging import charge_days
from portal.prepay.position import Position
from portal.prepay.tables import Disconnection

_LATEST_DISCONNECT = timedelta(hours=1)  # After its time. Any later, it would come as a surprise.


def review(step: Step, account: Account) -> None:
    """The account is locked."""
    before = Position(step, account)
    charge_days(step, before.tariff, before.enrolment)
    _undo_if_paid_in_time(step, account)
    if disconnection := Position(step, account).disconnection:
        _reconnect_if_paid(Position(step, account), disconnection)
    position, today = Position(step, account), step.today
    tell(step, _low_balance_alerts(position))
    at = position.disconnect_at(today)
    is_the_hour = account.status == "active" and at <= step.now <= at + _LATEST_DISCONNECT
    if (
        is_the_hour
        and position.credit_cents <= 0
        and position.may_disconnect(today)
        and _disconnect(position)
    ):
        position = Position(step, account)
    _withdraw_stale_alerts(position)
    times = [
        step.calendar.at(today + DAY),
        position.alert_at(today),
        *([at] if position.credit_cents <= 0 else []),
    ]
    account.reviewed_through, account.review_at = step.now, min(each for each in times if each > step.now)
    account.cutoff_at = position.outlook.next_action_at if position.credit_cents <= 0 else None


def _low_balance_alerts(position: Position) -> Iterator[Telling]:
    step, account, at = position.step, position.account, position.alert_at(position.step.today)
    if not position.enrolment.enrolled_at <= at <= step.now:
        return
    credit = max(position.credit_cents, -balance_of(step, account.id, at))
    key = position.alert_key(step.today)
    if credit <= position.terms.low_balance:
        yield Telling(account, _low_balance(position, key))
        return
    choices = choices_of(step, [each.person_id for each in account.occupancies])
    for each in account.occupants(step.today):
        own = choices.get(each.person_id)
        if own and own.low_balance_cents is not None and credit <= own.low_balance_cents:
            yield Telling(account, _low_balance(position, f"{key}:{each.id}"), [each])


def _low_balance(position: Position, key: str) -> Alert:
    step, outlook, credit = position.step, position.outlook, position.credit_cents
    state = f"Low balance: {dollars(credit)} left" if credit > 0 else "You have no credit"
    if outlook.restore_cents:
        text = f"Service is off. {_way_back(step, outlook)}"
    elif outlook.loss:
        text = f"{state}. {outlook.loss.words(step.calendar)}"
    else:
        days = position.days_left
        lasts = "" if days is None else f", about {count(days, 'day')}" if days else ", less than a day"
        text = f"{state}{lasts}. Please add credit."
    alert = _alert(position, key, "low_balance", "Your prepay credit is low", text)
    alert.deadline = outlook.next_action_at
    alert.expires_at = min(filter(None, (alert.deadline, step.calendar.at(step.today, time.max))))
    return alert


def _disconnect(position: Position) -> bool:
    """At most once a day."""
    step, account, pay_by = position.step, position.account, position.alert_at(position.step.today)
    if step.db.scalar(select(Disconnection.id).filter_by(account_id=account.id, pay_by=pay_by)):
        return False
    step.db.add(disconnection := Disconnection(account_id=account.id, pay_by=pay_by, ordered_at=step.now))
    account.status = "locked"
    reason = f"There is no credit: the balance is {dollars(-position.credit_cents)} owing."
    order_service_change(step, account, "disconnect", reason, position.disconnect_at(step.today))
    outlook = Position(step, account).outlook
    text = f"Service is being disconnected: no credit. {_way_back(step, outlook)}"
    alert = _alert(
        position,
        f"{account.id}:off:{disconnection.id}",
        "disconnected",
        "Your service is being disconnected",
        text,
    )
    alert.details = "\n\n".join(each.words(step.calendar) for each in outlook.coming)
    tell(step, [Telling(account, alert)])
    return True


def _reconnect_if_paid(position: Position, disconnection: Disconnection) -> None:
    step, account, terms = position.step, position.account, position.terms
    payments = select(Entry.effective_at).where(Entry.account_id == account.id, Entry.kind == "payment")
    since = max(account.reviewed_through, disconnection.ordered_at)
    moments = step.db.scalars(payments.where(Entry.effective_at >= since).order_by(Entry.effective_at)).all()
    for moment in [*moments, step.now]:
        if -balance_of(step, account.id, moment) >= position.credit_to_reconnect(disconnection, moment):
            is_late = moment > position.automatic_until(disconnection)
            if fee := terms.late_reconnect_fee if is_late else terms.reconnect_fee:
                words = (
                    f"Reconnect fee, {'after' if is_late else 'within'} "
                    f"{count(terms.automatic_within_hours, 'hour')}"
                )
                disconnection.fee = post_charge(
                    step, account.id, f"reconnect:{disconnection.id}", "fee", words, fee, "service fees"
                )
            return _reconnect(position, disconnection, "Enough credit has been added.", by_staff=is_late)
    if any(hold.restores_service and hold.covers(step.now) for hold in position.holds):
        _reconnect(position, disconnection, "The account is on hold.")
    return None


def _undo_if_paid_in_time(step: Step, account: Account) -> None:
    query = select(Disconnection).filter_by(account_id=account.id, is_undone=False)
    for each in step.db.scalars(query.where(Disconnection.ordered_at > account.reviewed_through)).all():
        if any(balance_of(step, account.id, moment) < 0 for moment in (each.pay_by, each.ordered_at - TICK)):
            each.is_undone = True
            if each.fee:
                reverse(step, each.fee, "Not owed, counting a payment that was entered afterwards")
            if each.ended_at is None:
                _reconnect(Position(step, account), each, "It turned out to have been paid in time.")


def _reconnect(
    position: Position, disconnection: Disconnection, reason: str, *, by_staff: bool = False
) -> None:
    step, account = position.step, position.account
    disconnection.ended_at, account.status = step.now, "active"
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
    tell(step, [Telling(account, alert)])


def _withdraw_stale_alerts(position: Position) -> None:
    step, account = position.step, position.account
    for message, alert in waiting_messages(step, [account.id], ("low_balance", "disconnected")):
        if (
            (account.status == "active")
            if alert.topic == "disconnected"
            else _has_paid_since(step, account, alert.created_at)
        ):
            message.status, message.error = "withdrawn", "It was paid before it could be sent"


def _way_back(step: Step, outlook: Outlook) -> str:
    return (
        f"Pay {dollars(outlook.restore_cents or 0)} "
        f"{outlook.restore_today(step.calendar, step.now)} to reconnect."
    )


def _has_paid_since(step: Step, account: Account, moment: datetime) -> bool:
    return balance_of(step, account.id) < min(balance_of(step, account.id, moment), 0)


def _alert(position: Position, key: str, topic: str, subject: str, text: str) -> Alert:
    return Alert(key=key, topic=topic, subject=subject, text=text, link=f"/accounts/{position.account.id}")
