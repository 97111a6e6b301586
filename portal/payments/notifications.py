"""The thanks for a payment, and the advice on keeping service that ends every alert about one."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

from portal.accounts.enums import AccountStatus
from portal.accounts.forecast import CollectionsForecast
from portal.accounts.tables import Account
from portal.core.money import dollars
from portal.district.instance import Step
from portal.language.phrases import BLANK, Phrase, phrase, sentences
from portal.ledger.balances import balances
from portal.ledger.pending import pending_cents
from portal.ledger.tables import Entry
from portal.messaging.alerts import notify, queued_messages, withdraw
from portal.messaging.enums import AlertDetail, Topic
from portal.messaging.values import NewAlert, Notification
from portal.servicing.account_rules import forecast_of, forecasts_of

PAYMENT_FAILED_SUBJECT = phrase("Your payment did not go through")
_OLDEST_NEWS = timedelta(days=14)  # An older payment is history that is being loaded.


def notify_of_payments(
    step: Step, accounts: Mapping[int, Account], payments: Sequence[Entry], not_by_email_to: str
) -> None:
    """Thank the people on each account. `accounts` has the payments' accounts, by id."""
    owed = balances(step, list(accounts))
    at_risk = [account for account in accounts.values() if _is_at_risk(account)]
    forecasts = forecasts_of(step, at_risk) if at_risk else {}
    advice = {account_id: _advice(step, account_id, forecast) for account_id, forecast in forecasts.items()}
    for message, alert in queued_messages(step, list(owed), [Topic.PAYMENT_RECEIVED]):
        if alert.detail == AlertDetail.PART_PAYMENT:  # What it asks for has just changed.
            withdraw(message)
    notifications = []
    for payment in payments:
        if payment.effective_at >= step.now - _OLDEST_NEWS:
            account = accounts[payment.account_id]
            thanks = _thanks_for(step, payment, owed[account.id], advice.get(account.id, BLANK))
            notifications.append(Notification(account, thanks, not_by_email_to=not_by_email_to))
    notify(step, notifications)


def alert_with_advice(
    step: Step, account: Account, key: str, topic: Topic, subject: Phrase, text: Phrase
) -> NewAlert:
    """Make an alert that ends with what must still be paid to keep service, if anything."""
    has_failed = topic == Topic.PAYMENT_FAILED
    if has_failed or _is_at_risk(account):
        advice = _advice(step, account.id, forecast_of(step, account), with_next_deadline=has_failed)
        text = sentences(text, advice)
    return NewAlert(key=key, topic=topic, subject=subject, text=text, link=f"/accounts/{account.id}")


def _thanks_for(step: Step, payment: Entry, balance_cents: int, advice: Phrase) -> NewAlert:
    thanks = phrase("Thank you. We received %(amount)s.", amount=dollars(-payment.amount_cents))
    return NewAlert(
        key=f"part:{payment.id}" if advice else f"paid:{payment.id}",
        topic=Topic.PAYMENT_RECEIVED,
        detail=AlertDetail.PART_PAYMENT if advice else None,
        subject=phrase("We have your payment"),
        text=sentences(thanks, advice or _state_balance(balance_cents)),
        link=f"/accounts/{payment.account_id}/payments",
        about_day=step.calendar.day_of(payment.effective_at),
    )


def _state_balance(balance_cents: int) -> Phrase:
    if balance_cents < 0:
        return phrase("Credit: %(amount)s.", amount=dollars(-balance_cents))
    return phrase("Balance: %(amount)s.", amount=dollars(balance_cents))


def _is_at_risk(account: Account) -> bool:
    return account.cutoff_at is not None or account.status != AccountStatus.ACTIVE


def _advice(
    step: Step, account_id: int, forecast: CollectionsForecast, *, with_next_deadline: bool = False
) -> Phrase:
    """Say what restores service or keeps it on, and if asked, what avoids any fee that comes before."""
    if forecast.restore_cents:
        more_cents = forecast.restore_cents - pending_cents(step, account_id)
        if more_cents > 0:
            return phrase("Pay %(amount)s more to restore service.", amount=dollars(more_cents))
        return phrase("Service comes back when the bank payment clears.")
    actions = []
    if with_next_deadline and forecast.first:
        actions.append(forecast.first)
    if forecast.loss and forecast.loss not in actions:
        actions.append(forecast.loss)
    return sentences(*(action.words(step.calendar) for action in actions))
