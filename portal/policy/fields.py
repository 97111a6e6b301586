"""The kinds of value a setting can have."""

from contextlib import suppress
from datetime import date, time
from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, Strict, StringConstraints

from portal.core.calendar import LAST_BUSINESS_DAY, MonthlyDay
from portal.core.errors import InvalidValue
from portal.core.money import to_cents
from portal.core.parsing import clean_text, parse_date

END_OF_DAY = "24:00"  # As a policy file writes it. It loads as `time.max`.


class Section(BaseModel):
    """A table in the file. An unknown setting is an error, so that a typo cannot switch a rule off."""

    model_config = ConfigDict(extra="forbid", frozen=True)


def _cents(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, int | Decimal) or not Decimal(value).is_finite():
        raise ValueError("must be an amount in dollars, such as 2.50, with no quotes or dollar sign")
    if value < 0:
        raise ValueError("cannot be negative")
    if value >= 10**8:
        raise ValueError("is too large")
    if value != round(value, 2):
        raise ValueError("has a fraction of a cent")
    return to_cents(value)


def _time(value: object) -> time:
    if value == END_OF_DAY:
        return time.max
    with suppress(ValueError):
        parsed = value if isinstance(value, time) else time.fromisoformat(str(value).zfill(5))
        if ":" in str(value) and parsed.tzinfo is None:
            return parsed
    raise ValueError('must be a time on the 24-hour clock, such as "16:30"')


def _date(value: object) -> date:
    try:
        return parse_date(str(value))
    except InvalidValue as error:
        raise ValueError(str(error)) from None


def _day_in_month(value: object) -> MonthlyDay:
    if isinstance(value, str) and clean_text(value).lower() == LAST_BUSINESS_DAY:
        return LAST_BUSINESS_DAY
    if isinstance(value, int) and not isinstance(value, bool) and 1 <= value <= 31:
        return value
    raise ValueError('must be a day of the month, from 1 to 31, or "last business day"')


def _text(value: object) -> object:
    return clean_text(value) if isinstance(value, str) else value


# Dollars in the file, cents once loaded.
Money = Annotated[int, BeforeValidator(_cents)]
Price = Annotated[Decimal, Field(ge=0, lt=10**8, decimal_places=8)]
Amount = Annotated[Decimal, Field(gt=0, lt=10**11, decimal_places=6)]
Percent = Annotated[Decimal, Field(ge=0, le=100, decimal_places=4)]
Count = Annotated[int, Strict(), Field(ge=1, le=10_000)]
Days = Annotated[int, Strict(), Field(ge=0, le=3650)]
DayOfMonth = Annotated[int, Strict(), Field(ge=1, le=31)]
DayInMonth = Annotated[MonthlyDay, PlainValidator(_day_in_month)]
Month = Annotated[int, Strict(), Field(ge=1, le=12)]
Time = Annotated[time, BeforeValidator(_time)]
Date = Annotated[date, BeforeValidator(_date)]
Text = Annotated[str, StringConstraints(min_length=1, max_length=500), BeforeValidator(_text)]
