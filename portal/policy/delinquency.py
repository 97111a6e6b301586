"""What happens to a bill that is not paid. Each section is one rule, and leaving it out turns it off."""

from datetime import date, time
from typing import Self, assert_never

from pydantic import Field, model_validator

from portal.core.calendar import DAY, Calendar
from portal.policy.enums import ClosedDay, LienTrigger, RestoredBy
from portal.policy.fields import Count, DayInMonth, Days, Money, Percent, Section, Text, Time
from portal.policy.winter import WinterSeason

_FRIDAY = 4


class LateFee(Section):
    """Once on each bill that misses its due date or, with a `day`, monthly on anything overdue."""

    label: Text = "Late fee"
    amount: Money | None = None
    percent: Percent | None = None
    day: DayInMonth | None = None
    time: Time | None = None

    @model_validator(mode="after")
    def _is_one_rule(self) -> Self:
        if (self.amount is None) == (self.percent is None):
            raise ValueError("needs either amount or percent, and not both")
        has_half_a_schedule = (self.day is None) != (self.time is None)
        if has_half_a_schedule or (self.day and self.amount is None):
            raise ValueError("needs day, time and amount together to be monthly")
        return self


class ArrearsFee(Section):
    label: Text
    amount: Money
    cycles_behind: Count
    day: DayInMonth
    time: Time


class CutoffFee(Section):
    label: Text
    amount: Money
    by_class: dict[str, Money] = Field(default_factory=dict)


class Cutoff(Section):
    day: DayInMonth | None = None
    notice_day: DayInMonth | None = None
    time: Time
    notice_days: Days = 0
    days_delinquent: Days = 0
    least_debt: Money = 0
    closed_days: list[ClosedDay] = Field(default_factory=list)
    includes_current_bill: bool = False
    fees: list[CutoffFee] = Field(default_factory=list)
    restored_by: RestoredBy = RestoredBy.OVERDUE
    reconnect_fee: Money = 0

    @model_validator(mode="after")
    def _has_one_day(self) -> Self:
        if (self.day is None) == (self.notice_day is None):
            raise ValueError("needs either day or notice_day, and not both")
        if (self.notice_day or self.includes_current_bill) and not self.notice_days:
            raise ValueError("needs notice_days, the days from the notice to the cutoff")
        if self.reconnect_fee and self.restored_by is not RestoredBy.BALANCE:
            raise ValueError('can have a reconnect_fee only with restored_by = "balance"; or list it in fees')
        if len({fee.label for fee in self.fees}) < len(self.fees):
            raise ValueError("has two fees with the same label")
        return self

    def is_closed_on(self, day: date, calendar: Calendar) -> bool:
        return any(_is_such_a_day(kind, day, calendar) for kind in self.closed_days)


def _is_such_a_day(kind: ClosedDay, day: date, calendar: Calendar) -> bool:
    match kind:
        case ClosedDay.WEEKENDS:
            return day.weekday() > _FRIDAY
        case ClosedDay.FRIDAYS:
            return day.weekday() == _FRIDAY
        case ClosedDay.HOLIDAYS:
            return calendar.is_holiday(day)
        case ClosedDay.HOLIDAY_EVES:
            return calendar.is_holiday(day + DAY)
        case ClosedDay.CLOSURES:
            return day in calendar.closures
        case _:
            assert_never(kind)


class Forfeiture(Section):
    pull_after_days: Count
    reinstate_within_days: Count
    reinstatement_fee: Money = 0
    notice_days: Days = 10


class Interest(Section):
    percent_a_year: Percent
    day: DayInMonth
    time: Time = time(8)


class Liens(Section):
    once: LienTrigger


class Delinquency(Section):
    late_fee: LateFee | None = None
    arrears_fee: ArrearsFee | None = None
    cutoff: Cutoff | None = None
    forfeiture: Forfeiture | None = None
    interest: Interest | None = None
    liens: Liens | None = None
    winter_season: WinterSeason | None = None
    clerk_approves_shutoffs: bool = False
    days_after_hold: Count = 3
    notice_by_letter: bool = False
    notice_words: list[Text] = Field(default_factory=list)
