"""The intervals file: what a meter measured in each hour, day or other short time."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from sqlalchemy import delete, select

from portal.accounts.lookup import batches, lock_accounts
from portal.core.calendar import DAY, MICROSECOND, Calendar
from portal.core.errors import InvalidValue
from portal.core.parsing import parse_date_and_time, parse_number
from portal.core.units import conversion_factor
from portal.core.wording import count
from portal.district.instance import Step
from portal.imports.columns import Column
from portal.imports.meter_finder import MeterFinder
from portal.imports.rows import ACCOUNT_SPELLINGS, METER, Outcome, optional, required, text_of
from portal.imports.sheet import SheetRow
from portal.metering.tables import Interval, Meter
from portal.servicing.account_rules import process_new_usage

COLUMNS = [
    METER,
    Column("account", ACCOUNT_SPELLINGS),
    Column(
        "start",
        "date,day,from,start date,interval start,timestamp,datetime,date time",
        is_required=True,
        holds="date",
    ),
    Column("time", "start time,hour"),
    Column("end", "to,end time,end date,interval end"),
    Column("minutes", "duration,duration minutes,interval minutes,length"),
    Column(
        "usage", "used,use,consumption,flow,volume,value,quantity,amount", is_required=True, holds="usage"
    ),
    Column("unit", "units,uom,flow unit,unit of measure"),
]
_HOUR, _LONGEST = timedelta(hours=1), timedelta(days=32)
_MOST_USED = 10**9


@dataclass
class _Given:
    row: SheetRow
    starts_at: datetime
    ends_at: datetime | None
    used: Decimal


def import_intervals(step: Step, outcome: Outcome) -> None:
    finder = MeterFinder(step, outcome.sheet)
    by_meter: defaultdict[Meter, dict[datetime, _Given]] = defaultdict(dict)
    for row in outcome.sheet.rows:
        with outcome.checking(row):
            _read_row(step, finder, row, by_meter)
    by_account = defaultdict(list)
    for meter, given in by_meter.items():
        intervals = _with_ends(step, meter, sorted(given.values(), key=lambda each: each.starts_at), outcome)
        by_account[meter.account_id].append(intervals)
    outcome.stop_if_wrong()
    replaced = 0
    for ids in batches(sorted(by_account)):
        accounts = lock_accounts(step, ids)
        replaced += sum(_save(step, intervals, outcome) for each in ids for intervals in by_account[each])
        process_new_usage(step, accounts)
    if replaced:
        outcome.warnings.append(f"The file replaced {count(replaced, 'interval')} with different figures.")


def _read_row(
    step: Step, finder: MeterFinder, row: SheetRow, by_meter: dict[Meter, dict[datetime, _Given]]
) -> None:
    hour = text_of(row, "time")
    day, wall_time = required(row, "start", lambda text: parse_date_and_time(f"{text} {hour}".strip()))
    meter = finder.find(row, day)
    factor = optional(row, "unit", lambda text: conversion_factor(text, finder.unit_of(meter))) or 1
    used = Decimal(round(Fraction(required(row, "usage", parse_number)) * factor * 10**6)).scaleb(-6)
    if used > _MOST_USED:
        raise InvalidValue("is too large", "usage")
    starts_at = _instant(step.calendar, datetime.combine(day, wall_time or time.min))
    if (
        starts_at in by_meter.get(meter, ()) and wall_time and not wall_time.tzinfo
    ):  # The hour that comes twice, in autumn.
        starts_at = datetime.combine(day, wall_time.replace(fold=1), step.calendar.zone).astimezone(UTC)
    if starts_at > step.now:
        raise InvalidValue("is in the future", "start")
    ends_at = _end(step.calendar, row, starts_at, is_a_date=wall_time is None)
    if ends_at and ends_at > step.now + DAY + _HOUR:
        raise InvalidValue("ends in the future", "minutes" if "minutes" in row.cells else "end")
    twin = by_meter[meter].setdefault(starts_at, _Given(row, starts_at, ends_at, used))
    if (twin.used, twin.ends_at) != (used, ends_at):
        raise InvalidValue(f"differs from row {twin.row.number}, for the same meter and start", "usage")


def _instant(calendar: Calendar, moment: datetime) -> datetime:
    instant = calendar.instant(moment)
    if not moment.tzinfo and calendar.local(instant).time() != moment.time():
        raise InvalidValue(
            "is in the hour that daylight saving skips; give times with their UTC offset", "start"
        )
    return instant


def _end(calendar: Calendar, row: SheetRow, starts_at: datetime, *, is_a_date: bool) -> datetime | None:
    if (minutes := optional(row, "minutes", parse_number)) is not None:
        column, ends_at = "minutes", starts_at + timedelta(seconds=int(min(minutes, Decimal(10**6)) * 60))
    elif written := optional(row, "end", parse_date_and_time):
        day, wall_time = written
        is_inclusive = wall_time is None and day == calendar.day_of(starts_at)
        moment = datetime.combine(day + DAY * is_inclusive, wall_time or time.min)
        passes = (
            [calendar.instant(moment)]
            if moment.tzinfo
            else [moment.replace(tzinfo=calendar.zone, fold=fold).astimezone(UTC) for fold in (0, 1)]
        )
        column, ends_at = "end", min((each for each in passes if each > starts_at), default=starts_at)
    else:
        return calendar.at(calendar.day_of(starts_at) + DAY) if is_a_date else None
    if not timedelta(0) < ends_at - starts_at <= _LONGEST:
        raise InvalidValue("must make the interval longer than nothing, and at most a month", column)
    return ends_at


def _with_ends(step: Step, meter: Meter, given: Sequence[_Given], outcome: Outcome) -> list[Interval]:
    """Where the file gives no ends, an interval is as long as the usual step between this meter's rows."""
    steps = Counter(later.starts_at - earlier.starts_at for earlier, later in pairwise(given))
    usual = min(steps, key=lambda length: (-steps[length], length), default=_HOUR)
    intervals: list[Interval] = []
    for each, following in zip(given, [*given[1:], None], strict=True):
        with outcome.checking(each.row):
            start = step.calendar.local(each.starts_at)
            guess = (
                step.calendar.at(start.date() + DAY, start.time())
                if usual >= 23 * _HOUR
                else each.starts_at + usual
            )
            ends_at = each.ends_at or min(guess, following.starts_at if following else guess)
            if following and ends_at > following.starts_at:
                raise InvalidValue(f"begins an interval that overlaps row {following.row.number}", "start")
            day = step.calendar.day_of(ends_at - MICROSECOND)
            intervals.append(
                Interval(
                    meter_id=meter.id,
                    starts_at=each.starts_at,
                    ends_at=ends_at,
                    day=min(day, step.today),
                    used=each.used,
                )
            )
    return intervals


def _save(step: Step, intervals: list[Interval], outcome: Outcome) -> int:
    """The newer file stands wherever the two overlap. Returns how many stored intervals gave way."""
    span = (Interval.meter_id == intervals[0].meter_id) & Interval.starts_at.between(
        intervals[0].starts_at - _LONGEST, intervals[-1].ends_at
    )
    stored = set(
        step.db.execute(select(Interval.starts_at, Interval.ends_at, Interval.used).where(span)).all()
    )
    new = [each for each in intervals if (each.starts_at, each.ends_at, each.used) not in stored]
    starts, outdated = [each.starts_at for each in new], []
    for starts_at, ends_at, _ in stored:
        before = bisect_left(starts, ends_at)
        if before and new[before - 1].ends_at > starts_at:
            outdated.append(starts_at)
    for some in batches(outdated):
        step.db.execute(delete(Interval).where(span, Interval.starts_at.in_(some)))
    step.db.add_all(new)
    outcome.added += len(new)
    return len(outdated)
