"""Usage by the month, from periods of any length. It is pure.

A missed read makes one period of two months, and a move makes two periods of one month. An average or
a count of months must come out as if the meter had been read once in each.
"""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from portal.metering.usage import Period
from portal.rating.length import DAYS_IN_MONTH, month_ends


class MonthShare(NamedTuple):
    """One month of a period, with an even share of its usage."""

    starts_on: date
    ends_on: date
    months: Fraction  # One, unless the period was prorated.
    used: Fraction
    is_leak: bool

    @property
    def month(self) -> date:
        """The first day of the month that it counts in, which is the one that it ends in."""
        return self.ends_on.replace(day=1)


def shares_by_month(usages: Iterable[tuple[Period, Fraction | Decimal]]) -> list[MonthShare]:
    """Cut periods, each paired with its usage, into their months."""
    shares = []
    for period, used in usages:
        ends = month_ends(period.ends_on, period.months)
        months = period.months / len(ends)
        used_each = Fraction(used) / len(ends)
        for starts_on, ends_on in zip([period.starts_on, *ends], ends, strict=False):
            shares.append(MonthShare(starts_on, ends_on, months, used_each, period.is_leak))
    return shares


def months_covered(parts: Sequence[Period] | Sequence[MonthShare]) -> Fraction:
    """Add up lengths. Periods that each paid a whole month count as no more than they fill together."""
    prorated = Fraction(0)
    whole_months = 0
    days = 0
    for part in parts:
        if part.months.denominator == 1:
            whole_months += part.months.numerator
            days += (part.ends_on - part.starts_on).days
        else:
            prorated += part.months
    return prorated + min(whole_months, max(round(days / DAYS_IN_MONTH), 1))


def monthly_mean(parts: Sequence[Period] | Sequence[MonthShare]) -> Fraction | None:
    """Return the usage of one month, or None if there is nothing to go by."""
    months = months_covered(parts)
    if not months:
        return None
    return max(Fraction(sum(part.used for part in parts)) / months, Fraction(0))


def used_in_one_month(shares: Sequence[MonthShare]) -> Fraction:
    """Total one connection's shares that count in the same month, scaled down if they span more than one."""
    days = sum((share.ends_on - share.starts_on).days for share in shares)
    months = shares[0].months if len(shares) == 1 else days / DAYS_IN_MONTH
    return sum((share.used for share in shares), Fraction(0)) / max(months, Fraction(1))
