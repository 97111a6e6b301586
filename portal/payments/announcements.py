"""Tells the people on an account that a payment was received, or did not go through."""

from collections.abc import Sequence
from datetime import timedelta

from portal.accounts.tables import Account
from portal.core.money import dollars
from portal.core.wording import short_date
from portal.district.instance import Step
from portal.ledger.balances import balances
from portal.ledger.tables import Entry
from portal.messaging.alerts import Telling, tell, waiting_messages, withdraw
from portal.messaging.tables import Alert
from portal.upkeep.reviews import outlooks_of

_NEWS = timedelta(days=14)  # An older payment is history that is being loaded.


def announce_payments(step: Step, payments: Sequence[tuple[Account, Entry]], not_by_email_to: str) -> None:
    owed = balances(step, [account.id for account, _ in payments])
    still_behind = {
        account.id: account for account, _ in payments if account.cutoff_at or account.status != "active"
    }
    advice = _advice(step, list(still_behind.values()))
    for message, alert in waiting_messages(step, list(owed), ["payment_received"]):
        if alert.key.startswith("part:"):  # What it asks for has just changed.
            withdraw(message)
    tellings = []
    for account, entry in payments:
        if entry.effective_at >= step.now - _NEWS:
            balance, more = owed[account.id], advice.get(account.id)
            state = f"Credit: {dollars(-balance)}." if balance < 0 else f"Balance: {dollars(balance)}."
            alert = Alert(
                key=f"{'part' if more else 'paid'}:{entry.id}",
                topic="payment_received",
                subject="We have your payment",
                text=f"Thank you. We received {dollars(-entry.amount_cents)}. {more or state}",
                link=f"/accounts/{account.id}/payments",
                about_day=step.calendar.day_of(entry.effective_at),
            )
            tellings.append(Telling(account, alert, not_by_email_to=not_by_email_to))
    tell(step, tellings)


def announce_taking_back(step: Step, account: Account, payment: Entry, fate: str) -> None:
    day = step.calendar.day_of(payment.effective_at)
    text = f"Your {dollars(-payment.amount_cents)} payment of {short_date(day)} {fate}"
    alert = _failure(step, account, f"taken back:{payment.id}", text)
    alert.paper, alert.about_day = "last_resort", day
    tell(step, [Telling(account, alert)])


def announce_failure(step: Step, account: Account, key: str, cents: int, payer_email: str) -> None:
    """Only the payer is told: to anyone else it is no news that nothing was paid."""
    text = f"Your {dollars(cents)} card payment did not go through. Nothing was charged."
    payers = [each for each in account.occupants(step.today) if each.person.email == payer_email]
    tell(step, [Telling(account, _failure(step, account, key, text), payers)])


def _failure(step: Step, account: Account, key: str, text: str) -> Alert:
    text = f"{text} {_advice(step, [account])[account.id]}".strip()
    subject = "Your payment did not go through"
    return Alert(key=key, topic="payment_failed", subject=subject, text=text, link=f"/accounts/{account.id}")


def _advice(step: Step, accounts: Sequence[Account]) -> dict[int, str]:
    advice = {}
    for account_id, outlook in outlooks_of(step, accounts).items() if accounts else ():
        if outlook.restore_cents:
            advice[account_id] = f"Pay {dollars(outlook.restore_cents)} more to restore service."
        else:
            advice[account_id] = outlook.loss.words(step.calendar) if outlook.loss else ""
    return advice
