"""The part of each year in which service is not ended for an unpaid bill."""

import re
from datetime import date
from typing import Annotated, NamedTuple

from pydantic import Field, PlainSerializer, PlainValidator

from portal.core.calendar import add_months
from portal.policy.fields import Section

_LEAP_YEAR = 2024


class DayOfYear(NamedTuple):
    month: int
    day: int

    def __str__(self) -> str:
        return f"{self.month:02}-{self.day:02}"

    def in_year(self, year: int) -> date:
        """February 29 is the 28th in a year that has none."""
        return add_months(date(year, self.month, 1), 0, self.day)


def _day_of_year(value: object) -> DayOfYear:
    if isinstance(value, str) and (found := re.fullmatch(r"(\d\d?)-(\d\d?)", value)):
        day = DayOfYear(int(found[1]), int(found[2]))
        if 1 <= day.month <= 12 and day.day >= 1 and day.in_year(_LEAP_YEAR).day == day.day:
            return day
    raise ValueError('must be a month and a day in quotes, such as "11-15"')


EachYear = Annotated[DayOfYear, PlainValidator(_day_of_year), PlainSerializer(str, return_type=str)]


class WinterSeason(Section):
    first_day: EachYear
    last_day: EachYear
    classes: list[str] = Field(default_factory=list)  # Empty for all of them.
    only_marked: bool = False

    def covers_class(self, class_key: str) -> bool:
        return not self.classes or class_key in self.classes

    def starting_in(self, year: int) -> tuple[date, date]:
        """Return the first and last day of the season that starts in this year."""
        last_year = year if self.last_day >= self.first_day else year + 1
        return self.first_day.in_year(year), self.last_day.in_year(last_year)
