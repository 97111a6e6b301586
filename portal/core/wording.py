"""How numbers, dates and lists are written for people."""

from collections.abc import Iterable
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction

from portal.core.money import Exact

_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def number(value: Exact | str, places: int = 3) -> str:
    """`14,924.2`: grouped, without trailing zeros."""
    numerator, denominator = (Decimal(value) if isinstance(value, str) else value).as_integer_ratio()
    if denominator == 1:
        return f"{numerator:,}"
    return f"{Decimal(round(Fraction(numerator * 10**places, denominator))).scaleb(-places).normalize():,f}"


def plain_number(value: Exact) -> str:
    return number(value, 6).replace(",", "")


def count(how_many: int, noun: str, plural: str | None = None) -> str:
    return f"{how_many:,} {noun if how_many == 1 else plural or noun + 's'}"


def series(words: Iterable[str], joiner: str = "and") -> str:
    *first, last = words
    return f"{', '.join(first)} {joiner} {last}" if first else last


def ordinal(day: int) -> str:
    return f"{day}{'th' if 11 <= day <= 13 else {1: 'st', 2: 'nd', 3: 'rd'}.get(day % 10, 'th')}"


def short_date(day: date) -> str:
    return f"{_MONTHS[day.month - 1]} {day.day}"


def long_date(day: date) -> str:
    return f"{short_date(day)}, {day.year}"


def clock_time(moment: time | datetime) -> str:
    return f"{moment.hour % 12 or 12}:{moment.minute:02} {'am' if moment.hour < 12 else 'pm'}"


def date_and_time(moment: datetime) -> str:
    return f"{long_date(moment)}, {clock_time(moment)}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")
