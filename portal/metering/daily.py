"""Usage day by day, from interval data or from frequent reads, and water that never stops."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import groupby, pairwise

from sqlalchemy import func, select

from portal.core.calendar import DAY
from portal.district.instance import Step
from portal.metering.meters import in_order
from portal.metering.register import measure
from portal.metering.tables import Interval, Meter, Read

_LONGEST_GAP_DAYS = 7
_HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class DayUse:
    day: date
    used: Decimal  # The average, if `days` is more than one.
    days: int  # A figure that follows a gap may hold all the days of the gap.


@dataclass(frozen=True)
class Flow:
    starts_at: datetime
    ends_at: datetime
    used: Decimal


def interval_days(
    step: Step, account_ids: Iterable[int], since: date
) -> Iterator[tuple[int, int, DayUse, Decimal]]:
    """Account id, meter id, the day's use and its exact total, for each meter in order of days."""
    keys = Meter.account_id, Interval.meter_id, Interval.day
    query = select(*keys, func.sum(Interval.used), func.min(Interval.starts_at)).join(Meter).group_by(*keys)
    query = query.where(Meter.account_id.in_(account_ids), Interval.day >= since).order_by(*keys)
    last_day: dict[int, date] = {}
    for account_id, meter_id, day, total, starts_at in step.db.execute(query):
        gap, last_day[meter_id] = (day - last_day.get(meter_id, day - DAY)).days, day
        length = round((step.calendar.at(day + DAY) - starts_at) / DAY)
        days = max(gap if gap <= _LONGEST_GAP_DAYS else 1, length if length > 2 else 1)
        yield account_id, meter_id, DayUse(day, total / days, days), total


def has_intervals(step: Step, account_id: int) -> bool:
    return bool(
        step.db.scalar(select(Interval.meter_id).join(Meter).where(Meter.account_id == account_id).limit(1))
    )


def daily_use(step: Step, account_ids: Sequence[int], since: date) -> defaultdict[int, list[DayUse]]:
    """Oldest first. Where a meter has both kinds of data for a day, the intervals stand."""
    by_meter: dict[tuple[int, int, date], DayUse] = {}
    query = select(Read).join(Meter).where(Meter.account_id.in_(account_ids), Read.read_on >= since)
    reads = [r for r in in_order(step.db.scalars(query)) if not r.hold and r.decision != "discarded"]
    for before, read in pairwise(reads):
        days = (read.read_on - before.read_on).days
        if before.meter_id == read.meter_id and 0 < days <= _LONGEST_GAP_DAYS:
            used, day = measure(before, read, step.policy.reads).used, read.read_on - DAY
            if used >= 0:
                by_meter[read.meter.account_id, read.meter_id, day] = DayUse(day, used / days, days)
    for account_id, meter_id, use, _ in interval_days(step, account_ids, since):
        by_meter[account_id, meter_id, use.day] = use
    found = defaultdict(list)
    rows = sorted(((key[0], use) for key, use in by_meter.items()), key=lambda row: (row[0], row[1].day))
    for (account_id, day), same_day in groupby(rows, lambda row: (row[0], row[1].day)):
        uses = [use for _, use in same_day]
        found[account_id].append(
            DayUse(day, sum((u.used for u in uses), Decimal(0)), max(u.days for u in uses))
        )
    return found


def daily_average(uses: Sequence[DayUse]) -> Decimal | None:
    days = sum(use.days for use in uses)
    return sum((use.used * use.days for use in uses), Decimal(0)) / days if days else None


def unbroken_flows(step: Step, account_ids: Sequence[int], since: date, hours: int) -> dict[int, Flow]:
    """Each account's latest run of these hours or more. A gap, or an interval over an hour, breaks it."""
    columns = Meter.account_id, Interval.meter_id, Interval.starts_at, Interval.ends_at, Interval.used
    query = select(*columns).join(Meter).where(Meter.account_id.in_(account_ids), Interval.day >= since)
    flows: dict[int, Flow] = {}
    runs: dict[int, Flow] = {}
    for account_id, meter_id, starts_at, ends_at, used in step.db.execute(
        query.where(Interval.used > 0).order_by(Interval.starts_at)
    ):
        if ends_at - starts_at > _HOUR:
            continue
        run = runs.get(meter_id)
        run = (
            Flow(run.starts_at, ends_at, run.used + used)
            if run and run.ends_at == starts_at
            else Flow(starts_at, ends_at, used)
        )
        runs[meter_id] = run
        if run.ends_at - run.starts_at >= hours * _HOUR:
            flows[account_id] = run
    return flows
