"""Usage day by day, from interval data or from frequent reads, and water that never stops."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from sqlalchemy import func, select

from portal.core.calendar import DAY
from portal.district.instance import Step
from portal.metering.meters import sort_reads, usable_reads
from portal.metering.register import measure
from portal.metering.tables import Interval, Meter, Read

_LONGEST_GAP_DAYS = 7
_HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class DayUse:
    day: date
    used: Decimal  # The average, if `days` is more than one.
    days: int  # A figure that follows a gap may hold all the days of the gap.


class MeterDay(NamedTuple):
    """One meter's usage on one day."""

    account_id: int
    meter_id: int
    use: DayUse
    total: Decimal  # Exact, and not averaged over a gap.


@dataclass(frozen=True)
class Flow:
    """A time in which every interval had usage."""

    starts_at: datetime
    ends_at: datetime
    used: Decimal


def interval_days(step: Step, account_ids: Iterable[int], since: date) -> Iterator[MeterDay]:
    """Add up each meter's intervals by day, oldest first."""
    keys = (Meter.account_id, Interval.meter_id, Interval.day)
    query = (
        select(*keys, func.sum(Interval.used), func.min(Interval.starts_at))
        .join(Meter)
        .where(Meter.account_id.in_(account_ids), Interval.day >= since)
        .group_by(*keys)
        .order_by(*keys)
    )
    previous_day: dict[int, date] = {}
    for account_id, meter_id, day, total, starts_at in step.db.execute(query):
        gap_days = (day - previous_day.get(meter_id, day - DAY)).days
        previous_day[meter_id] = day
        measured_days = round((step.calendar.at(day + DAY) - starts_at) / DAY)
        days = _days_covered(gap_days, measured_days)
        yield MeterDay(account_id, meter_id, DayUse(day, total / days, days), total)


def has_intervals(step: Step, account_id: int) -> bool:
    query = select(Interval.meter_id).join(Meter).where(Meter.account_id == account_id).limit(1)
    return step.db.scalar(query) is not None


def daily_use(step: Step, account_ids: Sequence[int], since: date) -> defaultdict[int, list[DayUse]]:
    """Total each account's usage by day, oldest first. A meter's intervals win over its reads of that day."""
    by_meter_and_day = {
        (meter_day.meter_id, meter_day.use.day): meter_day
        for source in (_read_days, interval_days)
        for meter_day in source(step, account_ids, since)
    }
    by_account_and_day = defaultdict(list)
    for meter_day in by_meter_and_day.values():
        by_account_and_day[meter_day.account_id, meter_day.use.day].append(meter_day.use)
    by_account = defaultdict(list)
    for (account_id, day), uses in sorted(by_account_and_day.items()):
        used = sum((use.used for use in uses), Decimal(0))
        by_account[account_id].append(DayUse(day, used, max(use.days for use in uses)))
    return by_account


def daily_average(uses: Sequence[DayUse]) -> Decimal | None:
    days = sum(use.days for use in uses)
    if not days:
        return None
    return sum((use.used * use.days for use in uses), Decimal(0)) / days


def unbroken_flows(step: Step, account_ids: Sequence[int], since: date, hours: int) -> dict[int, Flow]:
    """Find each account's latest flow of these hours or more. A gap or a long interval breaks it."""
    query = (
        select(Meter.account_id, Interval.meter_id, Interval.starts_at, Interval.ends_at, Interval.used)
        .join(Meter)
        .where(Meter.account_id.in_(account_ids), Interval.day >= since, Interval.used > 0)
        .order_by(Interval.starts_at)
    )
    long_flow_by_account: dict[int, Flow] = {}
    flow_by_meter: dict[int, Flow] = {}
    for account_id, meter_id, starts_at, ends_at, used in step.db.execute(query):
        if ends_at - starts_at > _HOUR:
            continue
        flow = flow_by_meter.get(meter_id)
        if flow and flow.ends_at == starts_at:
            flow = Flow(flow.starts_at, ends_at, flow.used + used)
        else:
            flow = Flow(starts_at, ends_at, used)
        flow_by_meter[meter_id] = flow
        if flow.ends_at - flow.starts_at >= hours * _HOUR:
            long_flow_by_account[account_id] = flow
    return long_flow_by_account


def _read_days(step: Step, account_ids: Iterable[int], since: date) -> Iterator[MeterDay]:
    """Calculate daily usage from reads at most a week apart. A read closes the day before its date."""
    query = select(Read).join(Meter).where(Meter.account_id.in_(account_ids), Read.read_on >= since)
    reads = [read for read in usable_reads(sort_reads(step.db.scalars(query))) if not read.hold]
    for earlier, read in pairwise(reads):
        days = (read.read_on - earlier.read_on).days
        if earlier.meter_id == read.meter_id and 0 < days <= _LONGEST_GAP_DAYS:
            used = measure(earlier, read, step.policy.reads).used
            if used >= 0:
                use = DayUse(read.read_on - DAY, used / days, days)
                yield MeterDay(read.meter.account_id, read.meter_id, use, used)


def _days_covered(gap_days: int, measured_days: int) -> int:
    """Say how many days one day's total may stand for: a short gap before it, or its own long intervals."""
    days = 1
    if gap_days <= _LONGEST_GAP_DAYS:
        days = gap_days
    if measured_days > 2:  # An ordinary day's first interval can start the day before.
        days = max(days, measured_days)
    return days
