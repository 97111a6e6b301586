"""What earlier periods say: the usual usage, the winter average, and usage by month."""

from collections import defaultdict, namedtuple
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import cast

from sqlalchemy import bindparam, select

from portal.accounts.tables import Occupancy
from portal.core.calendar import add_months
from portal.district.instance import Step
from portal.metering.tables import UsagePeriod
from portal.policy.model import Reads
from portal.policy.tariff import WinterAverage

_FACTS = (
    "account_id position starts_on ends_on used carried_in billed moved_back is_estimate is_leak class_key id"
)
_PLAIN = (
    select(*(UsagePeriod.__table__.c[name] for name in _FACTS.split()))
    .where(UsagePeriod.account_id.in_(bindparam("ids", expanding=True)), ~UsagePeriod.is_cancelled)
    .order_by(UsagePeriod.account_id, UsagePeriod.ends_on, UsagePeriod.id)
)


class _Period(namedtuple("_Period", _FACTS)):  # type: ignore[misc]
    carried_out = UsagePeriod.carried_out


def periods_by_account(step: Step, account_ids: Sequence[int]) -> defaultdict[int, list[UsagePeriod]]:
    """Oldest first."""
    query = select(UsagePeriod).where(UsagePeriod.account_id.in_(account_ids), ~UsagePeriod.is_cancelled)
    periods = defaultdict(list)
    for period in step.db.scalars(query.order_by(UsagePeriod.ends_on, UsagePeriod.id)):
        periods[period.account_id].append(period)
    return periods


def plain_periods(step: Step, account_ids: Sequence[int]) -> defaultdict[int, list[UsagePeriod]]:
    """The same, as plain values that cannot be changed. A bill run reads dozens for each account."""
    periods = defaultdict(list)
    for row in step.db.connection().execute(_PLAIN, {"ids": account_ids}):
        periods[row[0]].append(cast(UsagePeriod, _Period._make(row)))
    return periods


def periods_seen_by(step: Step, occupancy: Occupancy) -> list[UsagePeriod]:
    if (periods := step.ahead.get((UsagePeriod, occupancy.account_id))) is None:
        periods = periods_by_account(step, [occupancy.account_id])[occupancy.account_id]
    return [period for period in periods if occupancy.sees_period_from(period.starts_on)]


def true_usage(periods: Sequence[UsagePeriod]) -> list[tuple[UsagePeriod, Fraction | Decimal]]:
    """Of one connection, oldest first.

    Estimates share by days in what the next true read showed, or are left out.
    """
    found: list[tuple[UsagePeriod, Fraction | Decimal]] = []
    run: list[UsagePeriod] = []
    for period in periods:
        if period.is_estimate:
            run.append(period)
        elif run:
            days = {each: max((each.ends_on - each.starts_on).days, 1) for each in (*run, period)}
            daily, run = Fraction(sum(each.used for each in days)) / sum(days.values()), []
            found += [(each, daily * length) for each, length in days.items()]
        else:
            found.append((period, period.used))
    return found


def baseline(earlier: Sequence[UsagePeriod], rules: Reads) -> Fraction | None:
    usual = [period for period in earlier if not period.is_leak]
    return _mean([each.used for each in usual[-rules.baseline_periods :]]) if usual else None


def winter_average(earlier: Sequence[UsagePeriod], charge: WinterAverage, ends_on: date) -> Fraction | None:
    """The mean of the latest complete winter that applies to a period ending on this day."""

    def season(day: date) -> int:
        return day.year - (day.month < charge.applies_from_month)

    winters, used = defaultdict(list), dict(true_usage(earlier))
    for period in earlier:
        if period.ends_on.month in charge.months and season(period.ends_on) < season(ends_on):
            winters[season(period.ends_on)].append(period)
    complete = [year for year, periods in winters.items() if len(periods) >= charge.least_periods]
    usable = (
        [period for period in winters[year] if not period.is_leak] for year in sorted(complete, reverse=True)
    )
    return next(
        (_mean([Fraction(used.get(each, each.used)) for each in periods]) for periods in usable if periods),
        None,
    )


def year_by_month(periods: Sequence[UsagePeriod]) -> list[tuple[date, Decimal | None, Decimal | None]]:
    """The latest twelve months: each one's usage, and the usage a year before. None means no read."""
    if not periods:
        return []
    totals: defaultdict[date, Decimal] = defaultdict(Decimal)
    for period in periods:
        totals[period.ends_on.replace(day=1)] += max(period.used, Decimal(0))
    first, last = min(totals), max(totals)
    months = [add_months(last, -back) for back in range(11, -1, -1)]
    return [(m, totals.get(m), totals.get(m.replace(year=m.year - 1))) for m in months if m >= first]


def _mean(amounts: Sequence[Fraction] | Sequence[Decimal]) -> Fraction:
    return max(Fraction(sum(amounts)) / len(amounts), Fraction(0))
