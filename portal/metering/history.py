"""What earlier periods say: the usual usage, the winter average, and usage by month."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, TypeVar

from sqlalchemy import bindparam, select

from portal.accounts.tables import Occupancy
from portal.core.calendar import add_months
from portal.district.instance import Step
from portal.metering.months import monthly_mean, shares_by_month
from portal.metering.tables import UsagePeriod
from portal.metering.usage import BilledPeriod, Period, days_in, months_between, total_used
from portal.policy.model import Reads
from portal.rating.length import month_ends

P = TypeVar("P", bound=Period)

_BILLED_PERIODS = (
    select(*(UsagePeriod.__table__.c[name] for name in BilledPeriod._fields))
    .where(UsagePeriod.account_id.in_(bindparam("ids", expanding=True)), ~UsagePeriod.is_canceled)
    .order_by(UsagePeriod.account_id, UsagePeriod.ends_on, UsagePeriod.id)
)


class MonthUsage(NamedTuple):
    """None means that there was no read."""

    month: date
    used: Decimal | None
    year_before: Decimal | None
    months: int = 1  # That `used` is for: more after a missed read, or on a bimonthly cycle.
    months_year_before: int = 1

    @property
    def can_be_compared(self) -> bool:
        return self.year_before is not None and self.months == self.months_year_before


def periods_by_account(step: Step, account_ids: Sequence[int]) -> defaultdict[int, list[UsagePeriod]]:
    """Load each account's billed periods, oldest first."""
    query = select(UsagePeriod).where(UsagePeriod.account_id.in_(account_ids), ~UsagePeriod.is_canceled)
    periods = defaultdict(list)
    for period in step.db.scalars(query.order_by(UsagePeriod.ends_on, UsagePeriod.id)):
        periods[period.account_id].append(period)
    return periods


def billed_periods(step: Step, account_ids: Sequence[int]) -> defaultdict[int, list[BilledPeriod]]:
    """Load the same as plain values, which is much quicker. A bill run reads dozens for each account."""
    periods = defaultdict(list)
    for row in step.db.connection().execute(_BILLED_PERIODS, {"ids": account_ids}):
        period = BilledPeriod._make(row)
        if row.months is None:
            period = period._replace(months=months_between(period.starts_on, period.ends_on))
        periods[period.account_id].append(period)
    return periods


def periods_seen_by(step: Step, occupancy: Occupancy) -> list[UsagePeriod]:
    """Load, as rows with their spans, the periods that this person may see."""
    periods = periods_by_account(step, [occupancy.account_id])[occupancy.account_id]
    return [period for period in periods if occupancy.sees_period_from(period.starts_on)]


def months_seen_by(step: Step, occupancy: Occupancy) -> list[MonthUsage]:
    """Total the last year of usage that this person may see, for a chart."""
    periods = billed_periods(step, [occupancy.account_id])[occupancy.account_id]
    return year_by_month(period for period in periods if occupancy.sees_period_from(period.starts_on))


def true_usage(periods: Sequence[P]) -> list[tuple[P, Fraction | Decimal]]:
    """Pair each of one connection's periods, oldest first, with what was really used in it.

    Estimated periods share by days in what the next true read showed. Until there is one, they are left out.
    """
    pairs: list[tuple[P, Fraction | Decimal]] = []
    estimated: list[P] = []
    for period in periods:
        if period.is_estimate:
            estimated.append(period)
        elif estimated:
            pairs += _spread_by_days([*estimated, period])
            estimated = []
        else:
            pairs.append((period, period.used))
    return pairs


def baseline(earlier: Sequence[Period], rules: Reads, months: Fraction) -> Fraction | None:
    """Return the usual usage for a period of this length, from the latest periods that were not leaks."""
    usual = [period for period in earlier if not period.is_leak]
    mean = monthly_mean(usual[-rules.baseline_periods :])
    return None if mean is None else mean * months


def usage_a_year_before(period: Period, earlier: Sequence[Period]) -> Fraction | None:
    """Return what a period of this length used in the same months last year, apart from leaks."""
    months = {add_months(day, -12, 1) for day in month_ends(period.ends_on, period.months)}
    shares = shares_by_month((other, other.used) for other in earlier if not other.is_leak)
    mean = monthly_mean([share for share in shares if share.month in months])
    return None if mean is None else mean * period.months


def year_by_month(periods: Iterable[Period]) -> list[MonthUsage]:
    """Total the latest twelve months, oldest first, starting no sooner than the first that has a read."""
    totals: defaultdict[date, Decimal] = defaultdict(Decimal)
    lengths: defaultdict[date, int] = defaultdict(lambda: 1)
    for period in periods:
        month = period.ends_on.replace(day=1)
        totals[month] += max(period.used, Decimal(0))
        lengths[month] = max(lengths[month], round(period.months))
    if not totals:
        return []
    first = min(totals)
    last = max(totals)
    months = [add_months(last, offset) for offset in range(-11, 1)]
    with_year_before = [(month, add_months(month, -12)) for month in months if month >= first]
    return [
        MonthUsage(month, totals.get(month), totals.get(before), lengths[month], lengths[before])
        for month, before in with_year_before
    ]


def _spread_by_days(periods: Sequence[P]) -> list[tuple[P, Fraction]]:
    lengths = [max(days_in(period), 1) for period in periods]
    daily = Fraction(total_used(periods)) / sum(lengths)
    return [(period, daily * days) for period, days in zip(periods, lengths, strict=True)]
