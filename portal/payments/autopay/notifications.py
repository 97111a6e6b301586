"""Autopay's notices. None can be turned off, because the mandate promises each of them."""

from datetime import date, datetime

from portal.accounts.tables import Account
from portal.core.money import dollars
from portal.district.instance import Step
from portal.language.dates import long_date, short_date
from portal.language.phrases import Phrase, joined, phrase, sentences
from portal.messaging.alerts import notify
from portal.messaging.enums import Paper, Topic
from portal.messaging.values import NewAlert, Notification
from portal.payments.autopay.advice import too_early_warning, why_nothing_is_drawn, will_not_pay
from portal.payments.tables import Autopay
from portal.servicing.amount_due import amount_due_of
from portal.servicing.waiting_amounts import amount_words_for


def notify_of_start(step: Step, autopay: Autopay, draft_at: datetime) -> None:
    news = phrase(
        "Autopay is on, from %(method)s, up to %(amount)s. The next draft is %(date)s.",
        method=autopay.method.label,
        amount=dollars(autopay.cap_cents),
        date=long_date(step.calendar.day_of(draft_at)),
    )
    text = sentences(news, too_early_warning(step, autopay.account_id, draft_at))
    alert = _alert(autopay, "on", phrase("Autopay is on"), text)
    alert.details = joined("\n", [phrase("You agreed:"), autopay.translatable_mandate])
    _notify_signer(step, autopay, alert)


def notify_of_end(step: Step, autopay: Autopay) -> None:
    """Tell everyone on the account, since they may all have been relying on it, and a signer who has left."""
    text = sentences(
        phrase("Autopay is off."), autopay.end_reason, phrase("Bills must now be paid another way.")
    )
    account = autopay.occupancy.account
    others = [occupancy for occupancy in account.occupants(step.today) if occupancy != autopay.occupancy]
    alert = _alert(autopay, "off", phrase("Autopay is off"), text)
    notify(step, [Notification(account, alert, [autopay.occupancy, *others])])


def notify_of_failed_setup(step: Step, autopay: Autopay) -> None:
    text = phrase("Autopay was not set up, so please pay your bills another way.")
    alert = _alert(autopay, "off", phrase("Autopay was not set up"), text)
    alert.details = autopay.end_reason
    _notify_signer(step, autopay, alert)


def notify_of_expiry(step: Step, autopay: Autopay, draft_day: date, warning: Phrase) -> None:
    alert = _alert(autopay, f"expiry:{draft_day}", phrase("Your autopay card is expiring"), warning)
    _notify_signer(step, autopay, alert)


def notify_of_coming_draft(step: Step, autopay: Autopay, draft_at: datetime, cents: int) -> None:
    day = step.calendar.day_of(draft_at)
    if obstacle := why_nothing_is_drawn(step, autopay, cents):
        text = sentences(will_not_pay(cents, day, obstacle), phrase("Change the limit, or pay another way."))
    else:
        text = phrase(
            "Autopay will draw %(amount)s from %(method)s on %(date)s.",
            amount=dollars(cents),
            method=autopay.method.label,
            date=short_date(day),
        )
    alert = _alert(autopay, f"reminder:{day}:{cents}", phrase("Your next autopay draft"), text)
    alert.expires_at = draft_at  # A reminder is no use once the draft has been made.
    _notify_signer(step, autopay, alert)


def notify_of_unannounced_draft(step: Step, autopay: Autopay, draft_at: datetime, cents: int) -> None:
    """Tell of a draft that is more than the reminders said."""
    text = phrase(
        "Autopay is drawing %(amount)s from %(method)s today.",
        amount=dollars(cents),
        method=autopay.method.label,
    )
    alert = _alert(autopay, f"drawing:{draft_at:%F}", phrase("Your autopay draft"), text)
    _notify_signer(step, autopay, alert)


def notify_of_missed_draft(step: Step, account: Account, key: str, cents: int, explanation: Phrase) -> None:
    """Tell everyone on the account, since any of them may lose service by it."""
    amount_words = amount_words_for(step, Topic.AUTOPAY_FAILED, amount_due_of(step, account))
    news = phrase("Autopay did not pay your %(amount)s.", amount=dollars(cents))
    alert = NewAlert(
        key=key,
        topic=Topic.AUTOPAY_FAILED,
        subject=phrase("Autopay did not pay your bill"),
        text=sentences(news, explanation, amount_words),
        amount_words=amount_words,
        link=f"/accounts/{account.id}",
        paper=Paper.LAST_RESORT,
    )
    notify(step, [Notification(account, alert)])


def _alert(autopay: Autopay, key_suffix: str, subject: Phrase, text: Phrase) -> NewAlert:
    return NewAlert(
        key=f"autopay:{autopay.id}:{key_suffix}",
        topic=Topic.AUTOPAY,
        subject=subject,
        text=text,
        link=f"/accounts/{autopay.account_id}/autopay",
        paper=Paper.LAST_RESORT,
    )


def _notify_signer(step: Step, autopay: Autopay, alert: NewAlert) -> None:
    notify(step, [Notification(autopay.occupancy.account, alert, [autopay.occupancy])])
