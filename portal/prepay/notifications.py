"""What a prepay member is told: low credit, disconnection and reconnection."""

from collections.abc import Iterator
from datetime import datetime, time

from portal.core.calendar import DAY
from portal.core.money import dollars
from portal.language.dates import clock_time
from portal.language.phrases import Phrase, joined, phrase, plural, sentences
from portal.messaging.alerts import notify, queued_messages, refresh_queued_messages, withdraw
from portal.messaging.choices import choices_of
from portal.messaging.copies import withdraw_copies
from portal.messaging.enums import Paper, Topic
from portal.messaging.values import NewAlert, Notification
from portal.prepay.position import PrepayPosition
from portal.prepay.tables import Disconnection
from portal.prepay.warnings import DAYS_AFTER_LETTER

_DAYS_LEFT_TO_MENTION_CUTOFF = 2  # With fewer than this.


def low_balance_notifications(position: PrepayPosition) -> Iterator[Notification]:
    """Make today's alerts, once their hour has come: for everyone, or for those who set a higher level."""
    step = position.step
    account = position.account
    alert_at = position.alert_at(step.today)
    if not position.enrollment.enrolled_at <= alert_at <= step.now:
        return
    # Credit that has fallen only since the hour waits for tomorrow's alert.
    credit_cents = max(position.credit_cents, position.credit_at(alert_at)) + position.pending_credit_cents
    key = position.alert_key(step.today)
    if credit_cents <= position.terms.low_balance:
        yield Notification(account, _low_balance_alert(position, key))
        return
    choices_by_person = choices_of(step, [occupancy.person_id for occupancy in account.occupancies])
    for occupant in account.occupants(step.today):
        choices = choices_by_person.get(occupant.person_id)
        if choices and choices.low_balance_cents is not None and credit_cents <= choices.low_balance_cents:
            yield Notification(account, _low_balance_alert(position, f"{key}:{occupant.id}"), [occupant])


def write_if_unreached(position: PrepayPosition) -> None:
    """Keep one letter queued for an account with no credit whose alert reached nobody."""
    step = position.step
    account = position.account
    letters = []
    if account.is_active and position.has_run_out and not position.is_put_off(step.today):
        letters.append(_letter(position))
    refresh_queued_messages(step, [account.id], [Topic.CUTOFF_NOTICE], letters)
    alert_key = position.alert_key(step.today)
    if (
        letters
        and position.warnings.reaches_nobody(alert_key)
        and not position.warnings.is_excused(alert_key)
    ):
        notify(step, letters)


def _letter(position: PrepayPosition) -> Notification:
    """It names no date, so it stays true while it waits."""
    account = position.account
    text = phrase(
        "You have no prepay credit. Add credit now, or service can be disconnected "
        "%(days)s days after we mail this letter.",
        days=DAYS_AFTER_LETTER,
    )
    alert = NewAlert(
        key=position.warnings.letter_key,
        topic=Topic.CUTOFF_NOTICE,
        subject=phrase("Disconnection notice"),
        text=text,
        details=phrase("We could not reach you by email or phone. Please call us, so that we can next time."),
        link=f"/accounts/{account.id}",
        paper=Paper.ALWAYS,
    )
    return Notification(account, alert)


def disconnected(position: PrepayPosition, disconnection: Disconnection) -> Notification:
    """Give a position that was made after the account was disconnected."""
    account = position.account
    calendar = position.step.calendar
    alert = NewAlert(
        key=f"{account.id}:off:{disconnection.id}",
        topic=Topic.DISCONNECTED,
        subject=phrase("Your service is being disconnected"),
        text=sentences(phrase("Service is being disconnected: no credit."), _how_to_reconnect(position)),
        details=joined("\n\n", [action.words(calendar) for action in position.forecast.coming]),
        link=f"/accounts/{account.id}",
    )
    return Notification(account, alert)


def reconnected(position: PrepayPosition, disconnection: Disconnection, *, by_staff: bool) -> Notification:
    """Give a position that was made after any fee was charged."""
    account = position.account
    if by_staff:
        how = phrase("Our staff will reconnect you.")
    else:
        how = phrase("Service is being reconnected. Make sure stoves and heaters are off.")
    alert = NewAlert(
        key=f"{account.id}:on:{disconnection.id}",
        topic=Topic.RECONNECTED,
        subject=phrase("Your service is ordered back on"),
        text=sentences(how, phrase("Credit: %(amount)s.", amount=dollars(position.credit_cents))),
        link=f"/accounts/{account.id}",
    )
    return Notification(account, alert)


def withdraw_stale_messages(position: PrepayPosition) -> None:
    """Withdraw the queued messages that a payment or a reconnection has made untrue."""
    account = position.account
    topics = (Topic.LOW_BALANCE, Topic.DISCONNECTED)
    for message, alert in queued_messages(position.step, [account.id], topics):
        if alert.topic == Topic.DISCONNECTED:
            is_stale = account.is_active
        else:
            is_stale = _has_added_credit_since(position, alert.created_at)
        if is_stale:
            withdraw(message)
    if account.is_active and position.forecast.loss is None:
        withdraw_copies(position.step, account.id)


def _has_added_credit_since(position: PrepayPosition, moment: datetime) -> bool:
    return position.credit_cents > max(position.credit_at(moment), 0)


def _low_balance_alert(position: PrepayPosition, key: str) -> NewAlert:
    step = position.step
    forecast = position.forecast
    subject = phrase("Your prepay credit is low")
    if forecast.restore_cents:
        subject = phrase("Your service is off")
        text = sentences(phrase("Service is off."), _how_to_reconnect(position))
    elif forecast.loss:
        text = sentences(_credit_left(position, None), forecast.loss.words(step.calendar))
    else:
        text = _request_for_credit(position)
    end_of_day = step.calendar.at(step.today, time.max)
    return NewAlert(
        key=key,
        topic=Topic.LOW_BALANCE,
        subject=subject,
        text=text,
        link=f"/accounts/{position.account.id}",
        deadline=forecast.next_action_at,
        expires_at=min(forecast.next_action_at or end_of_day, end_of_day),
    )


def _request_for_credit(position: PrepayPosition) -> Phrase:
    days_left = position.days_left
    request = sentences(_credit_left(position, days_left), phrase("Please add credit."))
    if days_left is not None and days_left >= _DAYS_LEFT_TO_MENTION_CUTOFF:
        return request
    if position.is_put_off(position.step.today + DAY):
        return request
    alert_time = clock_time(position.terms.alert_time)
    return sentences(request, phrase("With none at %(time)s, service is cut off.", time=alert_time))


def _credit_left(position: PrepayPosition, days_left: int | None) -> Phrase:
    if position.has_run_out:
        return phrase("You have no credit.")
    amount = dollars(position.credit_with_pending_cents)
    if days_left is None:
        return phrase("Low balance: %(amount)s left.", amount=amount)
    if days_left == 0:
        return phrase("Low balance: %(amount)s left, less than a day.", amount=amount)
    return plural(
        "Low balance: %(amount)s left, about %(count)s day.",
        "Low balance: %(amount)s left, about %(count)s days.",
        days_left,
        amount=amount,
    )


def _how_to_reconnect(position: PrepayPosition) -> Phrase:
    amount = dollars(position.forecast.restore_cents or 0)
    if position.pending_payment_cents:
        return phrase(
            "Your %(pending)s bank payment counts once it clears. "
            "To reconnect sooner, pay %(amount)s by card or cash.",
            pending=dollars(position.pending_payment_cents),
            amount=amount,
        )
    when = position.forecast.restore_today(position.step.calendar, position.step.now)
    return phrase("Pay %(amount)s %(when)s to reconnect.", amount=amount, when=when)
