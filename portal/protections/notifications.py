"""What the member is told of a protection, on the dashboard and in messages."""

from typing import assert_never

from portal.accounts.tables import Occupancy
from portal.core.money import dollars
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.language.phrases import BLANK, Phrase, phrase, plural, sentences
from portal.ledger.balances import balance_of
from portal.messaging.alerts import notify
from portal.messaging.enums import Paper, Topic
from portal.messaging.values import NewAlert, Notification
from portal.protections.enums import ProtectionKind
from portal.protections.medical import why_no_certificate
from portal.protections.set_aside import set_aside_cents
from portal.protections.tables import Protection

FRESH_NOTICE = phrase("If you are still behind after that, we will warn you again before any shut-off.")


def may_read(step: Step, protection: Protection, viewer: Occupancy) -> bool:
    """A certificate is told only to the person whose it is, and nothing to someone who came later."""
    if protection.kind == ProtectionKind.MEDICAL:
        return viewer.id == protection.occupancy_id
    if protection.kind == ProtectionKind.LATER_DUE_DATE:
        return True
    return viewer.had_moved_in_by(step.calendar.day_of(protection.starts_at))


def explanation(step: Step, protection: Protection) -> Phrase:
    """Say what it does for the member now, and until when."""
    last_day = long_date(protection.last_day) if protection.last_day else BLANK
    match protection.kind:
        case ProtectionKind.MEDICAL:
            return phrase(
                "Your medical certificate stops any shut-off for unpaid bills through %(date)s.",
                date=last_day,
            )
        case ProtectionKind.PLEDGE:
            pledged = phrase(
                "%(agency)s has pledged %(amount)s, and we have taken that off your balance. "
                "There is no shut-off while we wait for it, through %(date)s at the latest.",
                agency=protection.reference,
                amount=dollars(protection.pledged_cents),
                date=last_day,
            )
            return sentences(pledged, your_part(step, protection))
        case ProtectionKind.BANKRUPTCY:
            return sentences(_what_is_set_aside(step, protection), _hold_after_filing(step, protection))
        case ProtectionKind.LATER_DUE_DATE:
            return plural(
                "New bills are due %(count)s day later than usual, through %(date)s.",
                "New bills are due %(count)s days later than usual, through %(date)s.",
                protection.extra_days,
                date=last_day,
            )
        case _:
            assert_never(protection.kind)


def your_part(step: Step, pledge: Protection) -> Phrase | None:
    if pledge.account.is_prepay:
        return None
    cents = balance_of(step, pledge.account_id)
    if cents <= 0:
        return phrase("Nothing is left for you to pay.")
    return phrase("Your part of the balance is %(amount)s.", amount=dollars(cents))


def notify_of_start(step: Step, protection: Protection) -> None:
    details = None
    if protection.kind == ProtectionKind.MEDICAL:
        details = sentences(phrase("Your bills are still owed, and late fees still apply."), FRESH_NOTICE)
    elif protection.kind == ProtectionKind.PLEDGE:
        details = phrase("If the money does not come, that amount is yours to pay again.")
    subject = phrase("Help with your account has started")
    _notify(step, protection, "started", subject, explanation(step, protection), details)


def notify_of_coming_end(step: Step, protection: Protection) -> None:
    assert protection.last_day is not None
    last_day = long_date(protection.last_day)
    details: Phrase | None = None
    match protection.kind:
        case ProtectionKind.MEDICAL:
            text = phrase("Your medical certificate ends after %(date)s.", date=last_day)
            renewal = why_no_certificate(step, protection.account) or phrase(
                "To renew it, send us a new one."
            )
            details = sentences(renewal, FRESH_NOTICE)
        case ProtectionKind.PLEDGE:
            text = phrase(
                "We have not had the %(amount)s that %(agency)s pledged. "
                "If it does not come by %(date)s, it is yours to pay again.",
                amount=dollars(protection.pledged_cents),
                agency=protection.reference,
                date=last_day,
            )
            details = sentences(phrase("Please ask the agency about it."), FRESH_NOTICE)
        case ProtectionKind.LATER_DUE_DATE:
            text = phrase("Your later due date ends after %(date)s. To keep it, ask us again.", date=last_day)
        case ProtectionKind.BANKRUPTCY:
            raise ValueError("A bankruptcy has no last day")
        case _:
            assert_never(protection.kind)
    _notify(step, protection, "ending", phrase("Help with your account ends soon"), text, details)


def notify_of_end(step: Step, protection: Protection, news: Phrase) -> None:
    _notify(step, protection, "ended", phrase("Help with your account has ended"), news, None)


def _what_is_set_aside(step: Step, bankruptcy: Protection) -> Phrase:
    return phrase(
        "Debt from before %(date)s, now %(amount)s, is set aside until we tell you otherwise. "
        "We do not ask you to pay it. New charges are due as usual.",
        date=long_date(step.calendar.day_of(bankruptcy.starts_at)),
        amount=dollars(set_aside_cents(step, bankruptcy)),
    )


def _hold_after_filing(step: Step, bankruptcy: Protection) -> Phrase | None:
    hold = bankruptcy.hold
    if hold is None or not hold.covers(step.now):
        return None
    return hold.kind.explanation(long_date(step.calendar.day_of(hold.ends_at)))


def _notify(
    step: Step, protection: Protection, stage: str, subject: Phrase, text: Phrase, details: Phrase | None
) -> None:
    account = protection.account
    alert = NewAlert(
        key=f"protection:{protection.id}:{stage}",
        topic=Topic.PROTECTION,
        subject=subject,
        text=text,
        details=details or BLANK,
        link=f"/accounts/{account.id}",
        paper=Paper.LAST_RESORT,
    )
    readers = [viewer for viewer in account.occupants(step.today) if may_read(step, protection, viewer)]
    notify(step, [Notification(account, alert, readers)])
