"""Dates as phrases. A catalog gives each pattern its language's order, and Babel supplies the months."""

from datetime import date, datetime, time
from functools import lru_cache

from portal.language.phrases import Phrase, joined, phrase_for

# Translators: these are Unicode date patterns. Words in single quotes are copied as they are.
_LONG = phrase_for("date pattern", "MMM d, y")
_SHORT = phrase_for("date pattern", "MMM d")
_ON_AN_AXIS = phrase_for("date pattern", "LLL d")
_MONTH_AND_YEAR = phrase_for("date pattern", "MMMM y")
_SHORT_MONTH_AND_YEAR = phrase_for("date pattern", "MMM y")


def long_date(day: date) -> Phrase:
    """`Feb 24, 2026`."""
    return _formatted(day, _LONG)


def short_date(day: date) -> Phrase:
    """`Feb 24`."""
    return _formatted(day, _SHORT)


def axis_date(day: date) -> Phrase:
    """`Feb 24`, kept as short in every language, for a chart."""
    return _formatted(day, _ON_AN_AXIS)


def month_and_year(day: date) -> Phrase:
    """`February 2026`."""
    return _formatted(day, _MONTH_AND_YEAR)


def short_month_and_year(day: date) -> Phrase:
    """`Feb 2026`."""
    return _formatted(day, _SHORT_MONTH_AND_YEAR)


def month_name(month: int) -> Phrase:
    """`February`, for 2."""
    return _formatted(date(2000, month, 1), Phrase("LLLL"))


def short_month_name(month: int) -> Phrase:
    """`Feb`, for 2."""
    return _formatted(date(2000, month, 1), Phrase("LLL"))


def short_weekday(day: date) -> Phrase:
    """`Tue`."""
    return _formatted(day, Phrase("ccc"))


def ordinal(day: int) -> Phrase:
    """`15th`, for a day of the month."""
    if day in (1, 21, 31):
        return phrase_for("day of the month", "%(day)sst", day=day)
    if day in (2, 22):
        return phrase_for("day of the month", "%(day)snd", day=day)
    if day in (3, 23):
        return phrase_for("day of the month", "%(day)srd", day=day)
    return phrase_for("day of the month", "%(day)sth", day=day)


def clock_time(moment: time | datetime) -> str:
    """`4:30 pm`, in every language, as on the office's door."""
    half = "am" if moment.hour < 12 else "pm"
    return f"{moment.hour % 12 or 12}:{moment.minute:02} {half}"


def date_and_time(moment: datetime) -> Phrase:
    """`Feb 24, 2026, 4:30 pm`."""
    return joined(", ", [long_date(moment), clock_time(moment)])


def _formatted(day: date, pattern: Phrase) -> Phrase:
    return _formatted_day(day.toordinal(), pattern)  # A datetime gives its own local day.


@lru_cache(maxsize=4096)
def _formatted_day(day_number: int, pattern: Phrase) -> Phrase:
    return Phrase({"date": date.fromordinal(day_number).isoformat(), "pattern": str(pattern)})
