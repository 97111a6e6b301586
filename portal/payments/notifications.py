"""Tells the people on an account, and a payer who is not one of them, what became of a payment."""

from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import select

from portal.accounts.tables import Account, Occupancy
from portal.core.money import dollars
from portal.district.instance import Step
from portal.language.dates import short_date
from portal.language.phrases import sentence
from portal.ledger.balances import balances
from portal.ledger.pending import pending_cents
from portal.ledger.tables import Entry
from portal.messaging.alerts import Notification, notify, queued_messages, withdraw
from portal.messaging.outbox import Content, queue_email
from portal.messaging.tables import Alert
from portal.payments.limits import Limit
from portal.payments.tables import Attempt, PaymentReversal
from portal.policy.describe_payments import SOURCES
from portal.servicing.account_rules import forecasts_of

_FAILED = "Your payment did not go through"
_NEWS = timedelta(days=14)  # An older payment is history that is being loaded.


def notify_of_payments(step: Step, payments: Sequence[tuple[Account, Entry]], not_by_email_to: str) -> None:
    owed = balances(step, [account.id for account, _ in payments])
    still_behind = {
        account.id: account for account, _ in payments if account.cutoff_at or account.status != "active"
    }
    advice = _advice(step, list(still_behind.values()))
    for message, alert in queued_messages(step, list(owed), ["payment_received"]):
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
            tellings.append(Notification(account, alert, not_by_email_to=not_by_email_to))
    notify(step, tellings)


def send_receipt(step: Step, attempt: Attempt) -> None:
    opening = "Your bank payment has cleared." if attempt.method == "bank" else "We have your payment."
    _email_payer(
        step,
        attempt,
        f"receipt:{attempt.id}",
        "payment_received",
        "Your receipt",
        f"Thank you. {opening}\n\n{_figures(attempt)}",
    )


def notify_of_pending(step: Step, attempt: Attempt) -> None:
    subject, key = "Your bank payment is processing", f"pending:{attempt.id}"
    text = (
        f"A bank payment of {dollars(attempt.amount_cents)} is processing. "
        "It takes about four business days to clear."
    )
    _email_payer(
        step,
        attempt,
        key,
        "payment_pending",
        subject,
        f"{text} It counts from when it was made.\n\n{_figures(attempt)}",
    )
    alert = _alert(step, attempt.account, key, "payment_pending", subject, text)
    notify(step, [Notification(attempt.account, alert, not_by_email_to=attempt.email)])


def notify_of_reversal(
    step: Step, account: Account, payment: Entry, key: str, fate: str, why: str = ""
) -> None:
    day = step.calendar.day_of(payment.effective_at)
    text = f"Your {dollars(-payment.amount_cents)} payment of {short_date(day)} {fate}"
    subject = _FAILED if why else "A payment is no longer on your account"
    alert = _alert(step, account, key, "payment_failed", subject, text)
    alert.paper, alert.details = "last_resort", sentence(why) if why else ""
    notify(
        step,
        [
            Notification(
                account, alert, [each for each in account.occupants(step.today) if each.sees_period_from(day)]
            )
        ],
    )
    attempt = step.db.scalar(select(Attempt).filter_by(entry_id=payment.id))
    if attempt and not _payers(step, attempt):
        _email_payer(step, attempt, key, "payment_failed", subject, text)


def notify_of_failure(step: Step, attempt: Attempt) -> None:
    """Only the payer is told: to anyone else it is no news that nothing was paid."""
    text = (
        f"Your {dollars(attempt.amount_cents)} {attempt.method} payment did not go through. "
        "Nothing was charged."
    )
    alert = _alert(step, attempt.account, f"unpaid:{attempt.id}", "payment_failed", _FAILED, text)
    notify(step, [Notification(attempt.account, alert, _payers(step, attempt))])


def notify_of_missed_draft(step: Step, account: Account, key: str, cents: int, cause: str) -> None:
    """Everyone on the account is told, since any of them may lose service by it."""
    coming = forecasts_of(step, [account])[account.id].coming
    advice = coming[0].words(step.calendar) if coming else "Please pay another way."
    text = f"Autopay did not pay your {dollars(cents)}. {cause} {advice}"
    alert = Alert(
        key=key,
        topic="autopay_failed",
        subject="Autopay did not pay your bill",
        text=text,
        link=f"/accounts/{account.id}",
    )
    alert.paper = "last_resort"
    notify(step, [Notification(account, alert)])


def notify_of_limit(step: Step, account: Account, limit: Limit) -> None:
    key, subject = f"{account.id}:{limit.kind}:{limit.ends_on}", "A change in how you can pay"
    alert = Alert(
        key=key,
        topic="payment_limit",
        subject=subject,
        text=limit.words,
        link=f"/accounts/{account.id}",
        paper="always",
    )
    notify(step, [Notification(account, alert)])


def notify_of_refund(
    step: Step, account: Account, takeback: PaymentReversal, attempt: Attempt | None
) -> None:
    way = (
        f"to the {SOURCES[attempt.method]} that paid it. Allow 5 to 10 business days"
        if attempt
        else "by check"
    )
    text, key = f"We have refunded {dollars(takeback.total_cents)} {way}.", f"refund:{takeback.key}"
    owed = _still_owed(step, account) if takeback.amount_cents else ""
    notify(step, [Notification(account, _alert(step, account, key, "refund", "Your refund", text + owed))])
    if attempt and not _payers(step, attempt):
        _email_payer(step, attempt, key, "refund", "Your refund", text)


def notify_of_restored(step: Step, account: Account, takeback: PaymentReversal, cents: int, why: str) -> None:
    key = f"restored:{takeback.id}:{takeback.restored_cents}"
    text = f"{why}, so {dollars(cents)} is credited to your account again.{_still_owed(step, account)}"
    if cents:
        notify(
            step,
            [
                Notification(
                    account, _alert(step, account, key, "refund", "Money is back on your account", text)
                )
            ],
        )


def _still_owed(step: Step, account: Account) -> str:
    cents = balances(step, [account.id])[account.id]
    return f" The account now owes {dollars(cents)}." if cents > 0 and account.status == "active" else ""


def _payers(step: Step, attempt: Attempt) -> list[Occupancy]:
    return [
        each
        for each in attempt.account.occupants(step.today)
        if attempt.email and each.person.email == attempt.email
    ]


def _email_payer(step: Step, attempt: Attempt, key: str, topic: str, subject: str, body: str) -> None:
    if attempt.email:
        email = Content(
            topic, subject, f"{body}\n\nReceipt {attempt.receipt_number}:", f"/payments/{attempt.reference}"
        )
        queue_email(
            step, key, attempt.email, email, next(iter(_payers(step, attempt)), None), attempt.language
        )


def _figures(attempt: Attempt) -> str:
    lines = [f"Payment on account {attempt.account.number}: {dollars(attempt.amount_cents)}"]
    total = "Total charged to" if attempt.status == "paid" else "Total to come from"
    if attempt.fee_cents:
        lines.append(f"Convenience fee: {dollars(attempt.fee_cents)}")
    return "\n".join([*lines, f"{total} your {SOURCES[attempt.method]}: {dollars(attempt.total_cents)}"])


def _alert(step: Step, account: Account, key: str, topic: str, subject: str, text: str) -> Alert:
    """It ends with what must still be paid to keep service, if anything."""
    is_behind = topic == "payment_failed" or account.cutoff_at or account.status != "active"
    advice = _advice(step, [account], nearest=topic == "payment_failed")[account.id] if is_behind else ""
    return Alert(
        key=key, topic=topic, subject=subject, text=f"{text} {advice}".strip(), link=f"/accounts/{account.id}"
    )


def _advice(step: Step, accounts: Sequence[Account], *, nearest: bool = False) -> dict[int, str]:
    advice = {}
    for account_id, forecast in forecasts_of(step, accounts).items() if accounts else ():
        if forecast.restore_cents:
            more = forecast.restore_cents - pending_cents(step, account_id)
            advice[account_id] = (
                f"Pay {dollars(more)} more to restore service."
                if more > 0
                else "Service comes back when the bank payment clears."
            )
        else:
            coming = dict.fromkeys(filter(None, [*forecast.coming[:nearest], forecast.loss]))
            advice[account_id] = " ".join(each.words(step.calendar) for each in coming)
    return advice
