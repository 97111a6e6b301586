"""Tells the people on an account that a payment was received, or did not go through."""

from collections.abc import Sequence
from datetime import timedelta

from portal.accounts.tables import Account
from portal.core.money import dollars
from portal.core.wording import short_date
from portal.district.instance import Step
from portal.ledger.balances import balances
from portal.ledger.tables import Entry
from portal.messaging.alerts import Telling, tell
from portal.messaging.tables import Alert
from portal.upkeep.reviews import outlooks_of

_NEWS = timedelta(days=14)  # An older payment is history that is being loaded.


def announce_payments(step: Step, payments: Sequence[tuple[Account, Entry]], not_by_email_to: str) -> None:
    owed = balances(step, [account.id for account, _ in payments])
    still_behind = {
        account.id: account for account, _ in payments if account.cutoff_at or account.status != "active"
    }
    advice = _advice(step, list(still_behind.values()))
    tellings = []
    for account, entry in payments:
        if entry.effective_at >= step.now - _NEWS:
            balance = owed[account.id]
            state = f"Credit: {dollars(-balance)}." if balance < 0 else f"Balance: {dollars(balance)}."
            alert = Alert(
                key=f"paid:{entry.id}",
                topic="payment_received",
                subject="We have your payment",
                text=(
                    f"Thank you. We received {dollars(-entry.amount_cents)}. "
                    f"{advice.get(account.id) or state}"
                ),
                link=f"/accounts/{account.id}/payments",
                about_day=step.calendar.day_of(entry.effective_at),
            )
            tellings.append(Telling(account, alert, not_by_email_to=not_by_email_to))
    tell(step, tellings)


def announce_return(step: Step, account: Account, payment: Entry, fee_cents: int) -> None:
    day, fee = (
        step.calendar.day_of(payment.effective_at),
        f" The fee is {dollars(fee_cents)}." if fee_cents else "",
    )
    text = f"Your {dollars(-payment.amount_cents)} payment of {short_date(day)} was returned unpaid.{fee}"
    _announce_failure(step, account, f"returned:{payment.id}", text, "last_resort", None)


def announce_failure(step: Step, account: Account, key: str, cents: int, payer_email: str) -> None:
    """Only the payer is told: to anyone else it is no news that nothing was paid."""
    text = f"Your {dollars(cents)} card payment did not go through. Nothing was charged."
    _announce_failure(step, account, key, text, "never", payer_email)


def _announce_failure(
    step: Step, account: Account, key: str, text: str, paper: str, only_to: str | None
) -> None:
    alert = Alert(
        key=key,
        topic="payment_failed",
        subject="Your payment did not go through",
        text=f"{text} {_advice(step, [account])[account.id]}".strip(),
        link=f"/accounts/{account.id}",
        paper=paper,
    )
    people = [each for each in account.occupants(step.today) if only_to in (None, each.person.email)]
    tell(step, [Telling(account, alert, people)])


def _advice(step: Step, accounts: Sequence[Account]) -> dict[int, str]:
    advice = {}
    for account_id, outlook in outlooks_of(step, accounts).items() if accounts else ():
        if outlook.restore_cents:
            advice[account_id] = f"Pay {dollars(outlook.restore_cents)} more to restore service."
        else:
            advice[account_id] = outlook.loss.words(step.calendar) if outlook.loss else ""
    return advice
