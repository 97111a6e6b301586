"""Tells the people on an account, and any other payer, that money has gone back or has come back."""

from dataclasses import replace

from portal.accounts.enums import AccountStatus
from portal.accounts.tables import Account
from portal.core.money import dollars
from portal.district.instance import Step
from portal.language.dates import short_date
from portal.language.phrases import BLANK, Phrase, phrase, sentence, sentences
from portal.ledger.balances import balance_of
from portal.ledger.tables import Entry
from portal.messaging.alerts import notify
from portal.messaging.enums import Paper, Topic
from portal.messaging.values import NewAlert, Notification
from portal.payments.limits import PaymentLimit
from portal.payments.lookup import is_online
from portal.payments.notifications import PAYMENT_FAILED_SUBJECT, alert_with_advice
from portal.payments.online.attempts import attempt_of_entry
from portal.payments.online.notifications import email_payer, payers_on_account
from portal.payments.tables import Attempt, PaymentReversal

_REMOVED_SUBJECT = phrase("A payment is no longer on your account")


def notify_of_return(
    step: Step, account: Account, payment: Entry, reversal: PaymentReversal, fee_cents: int
) -> None:
    amount = dollars(-payment.amount_cents)
    day = _day_paid(step, payment)
    if reversal.amount_cents != -payment.amount_cents:
        text = phrase(
            "Your %(amount)s payment of %(date)s was disputed, and the bank took back %(part)s.",
            amount=amount,
            date=day,
            part=dollars(reversal.amount_cents),
        )
    elif reversal.is_return:
        text = phrase("Your %(amount)s payment of %(date)s was returned unpaid.", amount=amount, date=day)
    else:
        text = phrase("Your %(amount)s payment of %(date)s did not go through.", amount=amount, date=day)
    if fee_cents:
        text = sentences(text, phrase("The fee is %(amount)s.", amount=dollars(fee_cents)))
    # The reason for an online return is our own wording. Any other is as a clerk typed it.
    details = sentence(reversal.reason) if is_online(payment) else reversal.reason
    key = f"taken back:{reversal.key}"
    _notify_of_lost_payment(step, account, payment, key, PAYMENT_FAILED_SUBJECT, text, details)


def notify_of_mistake(step: Step, account: Account, payment: Entry) -> None:
    text = phrase(
        "Your %(amount)s payment of %(date)s was posted by mistake, and is removed.",
        amount=dollars(-payment.amount_cents),
        date=_day_paid(step, payment),
    )
    _notify_of_lost_payment(step, account, payment, f"taken back:{payment.id}", _REMOVED_SUBJECT, text)


def notify_of_move(step: Step, account: Account, payment: Entry) -> None:
    text = phrase(
        "Your %(amount)s payment of %(date)s was meant for another account, and has been moved there.",
        amount=dollars(-payment.amount_cents),
        date=_day_paid(step, payment),
    )
    _notify_of_lost_payment(step, account, payment, f"taken back:{payment.id}", _REMOVED_SUBJECT, text)


def notify_of_limit(step: Step, account: Account, limit: PaymentLimit) -> None:
    alert = NewAlert(
        key=f"{account.id}:{limit.kind}:{limit.ends_on}",
        topic=Topic.PAYMENT_LIMIT,
        subject=phrase("A change in how you can pay"),
        text=limit.explanation,
        link=f"/accounts/{account.id}",
        paper=Paper.ALWAYS,
    )
    told_why = []
    for occupant in account.occupants(step.today):
        told = limit.told_to(occupant)
        if told is limit:
            told_why.append(occupant)
        else:
            own_alert = replace(alert, key=f"{alert.key}:{occupant.id}", text=told.explanation)
            notify(step, [Notification(account, own_alert, [occupant])])
    notify(step, [Notification(account, alert, told_why)])


def notify_of_refund(step: Step, account: Account, refund: PaymentReversal, attempt: Attempt | None) -> None:
    """`attempt` is the online payment that it went back through, or None for the district's own check."""
    key = f"refund:{refund.key}"
    subject = phrase("Your refund")
    text = _describe_refund(refund.total_cents, attempt)
    owed = _now_owed(step, account) if refund.amount_cents else BLANK
    alert = alert_with_advice(step, account, key, Topic.REFUND, subject, sentences(text, owed))
    notify(step, [Notification(account, alert)])
    if attempt and not payers_on_account(step, attempt):
        email_payer(step, attempt, key, Topic.REFUND, subject, text)


def notify_of_restored(step: Step, account: Account, reversal: PaymentReversal, cents: int) -> None:
    if reversal.is_return:
        text = phrase(
            "The dispute with the bank is over, and the payment stands, "
            "so %(amount)s is credited to your account again.",
            amount=dollars(cents),
        )
    else:
        text = phrase(
            "The refund did not reach the payer, so %(amount)s is credited to your account again.",
            amount=dollars(cents),
        )
    key = f"restored:{reversal.id}:{reversal.restored_cents}"
    subject = phrase("Money is back on your account")
    text = sentences(text, _now_owed(step, account))
    notify(step, [Notification(account, alert_with_advice(step, account, key, Topic.REFUND, subject, text))])


def _notify_of_lost_payment(
    step: Step,
    account: Account,
    payment: Entry,
    key: str,
    subject: Phrase,
    text: Phrase,
    details: Phrase = BLANK,
) -> None:
    """Tell those who were on the account when it was paid."""
    alert = alert_with_advice(step, account, key, Topic.PAYMENT_FAILED, subject, text)
    alert.paper = Paper.LAST_RESORT
    alert.details = details
    paid_on = step.calendar.day_of(payment.effective_at)
    people = [
        occupancy
        for occupancy in account.occupants(step.today)
        if occupancy.had_moved_in_by(paid_on) and not occupancy.took_over_after(payment.id, paid_on)
    ]
    notify(step, [Notification(account, alert, people)])
    _tell_former_owner(step, account, payment, replace(alert, key=f"{key}:former", text=text))
    attempt = attempt_of_entry(step, payment.id)
    if attempt and not payers_on_account(step, attempt):
        email_payer(step, attempt, key, Topic.PAYMENT_FAILED, subject, text)


def _tell_former_owner(step: Step, account: Account, payment: Entry, alert: NewAlert) -> None:
    """If it was paid in a former owner's time, tell them, with nothing of what the account now owes."""
    paid_on = step.calendar.day_of(payment.effective_at)
    for occupancy in account.occupancies:
        if occupancy.successor and occupancy.successor.took_over_after(payment.id, paid_on):
            notify(step, [Notification(account, replace(alert, link="/"), [occupancy])])
            return


def _day_paid(step: Step, payment: Entry) -> Phrase:
    return short_date(step.calendar.day_of(payment.effective_at))


def _describe_refund(cents: int, attempt: Attempt | None) -> Phrase:
    if attempt is None:
        return phrase("We have refunded %(amount)s by check.", amount=dollars(cents))
    if attempt.is_card:
        return phrase(
            "We have refunded %(amount)s to the card that paid it. Allow 5 to 10 business days.",
            amount=dollars(cents),
        )
    return phrase(
        "We have refunded %(amount)s to the bank account that paid it. Allow 5 to 10 business days.",
        amount=dollars(cents),
    )


def _now_owed(step: Step, account: Account) -> Phrase:
    """Where service is off, the alert's advice gives the amount that matters instead."""
    cents = balance_of(step, account.id)
    if cents > 0 and account.status == AccountStatus.ACTIVE:
        return phrase("The account now owes %(amount)s.", amount=dollars(cents))
    return BLANK
