"""What members are told about shut-offs, leaks and high usage."""

from datetime import date
from decimal import Decimal

from portal.accounts.tables import Account
from portal.core.money import Exact
from portal.core.units import Unit
from portal.core.wording import number
from portal.language.dates import short_date
from portal.language.phrases import Phrase, phrase, plural, sentences
from portal.messaging.enums import AlertDetail, Paper, Topic
from portal.messaging.values import NewAlert, Notification
from portal.metering.daily import DayUse
from portal.metering.usage import Period

_MOST_HOURS_TO_COUNT = 71  # A longer flow is given in days.


def service_turned_off(account: Account, explanation: Phrase, key: str) -> Notification:
    alert = NewAlert(
        key=f"off:{key}",
        topic=Topic.TURNED_OFF,
        subject=phrase("Your service is being turned off"),
        text=explanation,
        link=f"/accounts/{account.id}",
        paper=Paper.LAST_RESORT,
    )
    return Notification(account, alert)


def service_back_on(account: Account, key: str) -> Notification:
    alert = NewAlert(
        key=f"on:{key}",
        topic=Topic.RECONNECTED,
        subject=phrase("Your service is ordered back on"),
        text=phrase("Your service is ordered back on."),
        link=f"/accounts/{account.id}",
    )
    return Notification(account, alert)


def usage_alert(
    account: Account, unit: Unit, key: str, day: date, text: Phrase, detail: AlertDetail | None = None
) -> NewAlert:
    """Make an alert about usage. Someone who moved in after `day` is not told."""
    return NewAlert(
        key=key,
        topic=Topic.HIGH_USAGE,
        detail=detail,
        subject=phrase("Possible leak") if detail == AlertDetail.LEAK else phrase("High usage"),
        text=text,
        details=_how_to_find_the_cause(unit),
        link=f"/accounts/{account.id}/usage",
        about_day=day,
    )


def usage_in_period(period: Period, unit: Unit) -> Phrase:
    """`9,000 gallons from Jan 26 to Feb 25`."""
    return phrase(
        "%(amount)s %(unit)s from %(first_day)s to %(last_day)s",
        amount=_rounded(period.used),
        unit=unit.label,
        first_day=short_date(period.starts_on),
        last_day=short_date(period.ends_on),
    )


def usage_on_day(use: DayUse, unit: Unit) -> Phrase:
    """`900 gallons on Feb 25`."""
    amount = _rounded(use.used)
    day = short_date(use.day)
    if use.days == 1:
        return phrase("%(amount)s %(unit)s on %(day)s", amount=amount, unit=unit.label, day=day)
    return phrase("%(amount)s %(unit)s a day up to %(day)s", amount=amount, unit=unit.label, day=day)


def high_usage_text(usage: Phrase, usual: Exact, unit: Unit) -> Phrase:
    news = phrase("High usage: %(usage)s. Usual is %(usual)s.", usage=usage, usual=_rounded(usual))
    if unit == Unit.KWH:
        return news
    return sentences(news, phrase("Please check for a leak."))


def over_own_limit_text(usage: Phrase, limit: Decimal) -> Phrase:
    return phrase("You used %(usage)s, over your alert level of %(limit)s.", usage=usage, limit=number(limit))


def leak_text(hours: int, last_day: date, used: Decimal, unit: Unit) -> Phrase:
    if hours <= _MOST_HOURS_TO_COUNT:
        length = plural("%(count)s hour", "%(count)s hours", hours)
    else:
        length = plural("at least %(count)s day", "at least %(count)s days", hours // 24)
    return phrase(
        "Possible leak. Water ran for %(length)s without stopping, up to %(day)s: %(amount)s %(unit)s.",
        length=length,
        day=short_date(last_day),
        amount=_rounded(used),
        unit=unit.label,
    )


def _how_to_find_the_cause(unit: Unit) -> Phrase:
    if unit == Unit.KWH:
        return phrase(
            "Heaters, a well pump that does not stop, and a failing water heater are the usual causes."
        )
    return phrase(
        "To check for a leak, turn off every faucet and watch the meter. If it still moves, look at toilets, "
        "outdoor faucets, stock tanks and the line from the meter. Call the office if you need help."
    )


def _rounded(amount: Exact) -> str:
    places = 0 if amount >= 100 else 1
    return number(amount, places)
