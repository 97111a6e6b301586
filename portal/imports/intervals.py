"""The intervals file: what a meter measured in each hour, day or other short time."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from itertools import pairwise, zip_longest

from sqlalchemy import and_, delete, select

from portal.accounts.lookup import batches, lock_accounts
from portal.core.calendar import DAY, MICROSECOND, Calendar
from portal.core.errors import InvalidValue
from portal.core.parsing import parse_date_and_time, parse_number
from portal.core.wording import count
from portal.district.instance import Step
from portal.imports.columns import ACCOUNT_OF_METER, METER, UNIT, Column
from portal.imports.enums import CellType
from portal.imports.meter_finder import MeterFinder, converted
from portal.imports.rows import ImportOutcome, optional, required, text_of
from portal.imports.sheet import SheetRow
from portal.metering.tables import Interval, Meter
from portal.servicing.account_rules import process_new_usage

START = Column(
    "start",
    ["date", "day", "from", "start date", "interval start", "timestamp", "datetime", "date time"],
    is_required=True,
    holds=CellType.DATE,
)
TIME = Column("time", ["start time", "hour"])
END = Column("end", ["to", "end time", "end date", "interval end"])
MINUTES = Column("minutes", ["duration", "duration minutes", "interval minutes", "length"])
USAGE = Column(
    "usage",
    ["used", "use", "consumption", "flow", "volume", "value", "quantity", "amount"],
    is_required=True,
    holds=CellType.USAGE,
)
USAGE_UNIT = Column(UNIT.name, [*UNIT.spellings, "flow unit"])
COLUMNS = [METER, ACCOUNT_OF_METER, START, TIME, END, MINUTES, USAGE, USAGE_UNIT]

_HOUR = timedelta(hours=1)
_SHORTEST_DAY = timedelta(hours=23)  # When daylight saving begins.
_LONGEST_DAY = timedelta(hours=25)
_LONGEST_INTERVAL = timedelta(days=32)
_MOST_MINUTES = Decimal(10**6)  # More would overflow a date before it could be refused as too long.
_MOST_USED = 10**9


@dataclass
class _FileInterval:
    row: SheetRow
    starts_at: datetime
    ends_at: datetime | None
    used: Decimal


_ByStart = dict[datetime, _FileInterval]


def import_intervals(step: Step, outcome: ImportOutcome) -> None:
    """Store each interval in place of any that it overlaps, and apply the rules that new usage sets off."""
    finder = MeterFinder(step, outcome.sheet)
    by_meter: defaultdict[Meter, _ByStart] = defaultdict(dict)
    for row in outcome.sheet.rows:
        with outcome.checking(row):
            _read_row(step, finder, row, by_meter)
    by_account: defaultdict[int, list[list[Interval]]] = defaultdict(list)  # One list for each meter.
    for meter, by_start in by_meter.items():
        in_order = [by_start[starts_at] for starts_at in sorted(by_start)]
        by_account[meter.account_id].append(_with_ends(step, meter, in_order, outcome))
    outcome.stop_if_wrong()
    replaced = 0
    for account_ids in batches(sorted(by_account)):
        accounts = lock_accounts(step, account_ids)
        for account_id in account_ids:
            for intervals in by_account[account_id]:
                replaced += _save(step, intervals, outcome)
        process_new_usage(step, accounts)
    if replaced:
        outcome.warnings.append(f"The file replaced {count(replaced, 'interval')} with different figures.")


def _read_row(step: Step, finder: MeterFinder, row: SheetRow, by_meter: dict[Meter, _ByStart]) -> None:
    """Check a row, and add it to `by_meter`."""
    hour = text_of(row, TIME)
    day, wall_time = required(row, START, lambda text: parse_date_and_time(f"{text} {hour}".strip()))
    meter = finder.find(row, day)
    factor = finder.unit_factor(row, meter)
    used = converted(required(row, USAGE, parse_number), factor)
    if used > _MOST_USED:
        raise InvalidValue("is too large", USAGE.name)
    starts_at = _start(step.calendar, day, wall_time, by_meter.get(meter, {}))
    if starts_at > step.now:
        raise InvalidValue("is in the future", START.name)
    ends_at = _stated_end(step.calendar, row, starts_at)
    if ends_at is None and wall_time is None:  # A date alone stands for its whole day.
        ends_at = step.calendar.at(step.calendar.day_of(starts_at) + DAY)
    if ends_at and ends_at > step.now + _LONGEST_DAY:
        raise InvalidValue("ends in the future", MINUTES.name if row.has(MINUTES) else END.name)
    other = by_meter[meter].setdefault(starts_at, _FileInterval(row, starts_at, ends_at, used))
    if other.used != used or other.ends_at != ends_at:
        raise InvalidValue(f"differs from row {other.row.number}, for the same meter and start", USAGE.name)


def _start(calendar: Calendar, day: date, wall_time: time | None, earlier_rows: _ByStart) -> datetime:
    moment = datetime.combine(day, wall_time or time.min)
    instant = calendar.instant(moment)
    if moment.tzinfo:
        return instant
    if calendar.local(instant).time() != moment.time():
        raise InvalidValue(
            "is in the hour that daylight saving skips; give times with their UTC offset", START.name
        )
    if wall_time and instant in earlier_rows:  # It may be the hour that comes twice, in the fall.
        return moment.replace(tzinfo=calendar.zone, fold=1).astimezone(UTC)
    return instant


def _stated_end(calendar: Calendar, row: SheetRow, starts_at: datetime) -> datetime | None:
    minutes = optional(row, MINUTES, parse_number)
    if minutes is not None:
        column = MINUTES
        ends_at = starts_at + timedelta(seconds=int(min(minutes, _MOST_MINUTES) * 60))
    elif written := optional(row, END, parse_date_and_time):
        column = END
        ends_at = _written_end(calendar, starts_at, *written)
    else:
        return None
    if not timedelta(0) < ends_at - starts_at <= _LONGEST_INTERVAL:
        raise InvalidValue("must make the interval longer than nothing, and at most a month", column.name)
    return ends_at


def _written_end(calendar: Calendar, starts_at: datetime, day: date, wall_time: time | None) -> datetime:
    if wall_time is None and day == calendar.day_of(starts_at):
        day += DAY  # From a day to the same day is that whole day.
    moment = datetime.combine(day, wall_time or time.min)
    if moment.tzinfo:
        return calendar.instant(moment)
    # In the hour that comes twice, take the first pass that is after the start.
    passes = [moment.replace(tzinfo=calendar.zone, fold=fold).astimezone(UTC) for fold in (0, 1)]
    return min((instant for instant in passes if instant > starts_at), default=starts_at)


def _with_ends(
    step: Step, meter: Meter, in_order: Sequence[_FileInterval], outcome: ImportOutcome
) -> list[Interval]:
    """Make one meter's intervals. One with no stated end lasts the usual time, or until the next."""
    usual_length = _usual_length(in_order)
    intervals = []
    for given, following in zip_longest(in_order, in_order[1:]):
        with outcome.checking(given.row):
            ends_at = given.ends_at
            if ends_at is None:
                ends_at = _usual_end(step.calendar, given.starts_at, usual_length)
                if following:
                    ends_at = min(ends_at, following.starts_at)
            if following and ends_at > following.starts_at:
                raise InvalidValue(f"begins an interval that overlaps row {following.row.number}", START.name)
            last_day = step.calendar.day_of(ends_at - MICROSECOND)
            interval = Interval(
                meter_id=meter.id,
                starts_at=given.starts_at,
                ends_at=ends_at,
                day=min(last_day, step.today),
                used=given.used,
            )
            intervals.append(interval)
    return intervals


def _usual_length(in_order: Sequence[_FileInterval]) -> timedelta:
    """Return the most common time from one start to the next. In a tie, that is the shortest."""
    gaps = Counter(later.starts_at - earlier.starts_at for earlier, later in pairwise(in_order))
    return min(gaps, key=lambda gap: (-gaps[gap], gap), default=_HOUR)


def _usual_end(calendar: Calendar, starts_at: datetime, usual_length: timedelta) -> datetime:
    if usual_length < _SHORTEST_DAY:
        return starts_at + usual_length
    start = calendar.local(starts_at)
    return calendar.at(start.date() + DAY, start.time())


def _save(step: Step, intervals: list[Interval], outcome: ImportOutcome) -> int:
    """Store one meter's intervals, which are in order, and return how many stored ones they replaced.

    The caller holds the account's lock.
    """
    first = intervals[0]
    is_nearby = and_(
        Interval.meter_id == first.meter_id,
        Interval.starts_at.between(first.starts_at - _LONGEST_INTERVAL, intervals[-1].ends_at),
    )
    stored = set(
        step.db.execute(select(Interval.starts_at, Interval.ends_at, Interval.used).where(is_nearby)).all()
    )
    new = [
        interval
        for interval in intervals
        if (interval.starts_at, interval.ends_at, interval.used) not in stored
    ]
    new_starts = [interval.starts_at for interval in new]
    overlapped = []
    for old in stored:
        # Of the new ones that start before it ends, the last reaches furthest.
        started_before_its_end = bisect_left(new_starts, old.ends_at)
        if started_before_its_end and new[started_before_its_end - 1].ends_at > old.starts_at:
            overlapped.append(old.starts_at)
    for starts in batches(overlapped):
        step.db.execute(delete(Interval).where(is_nearby, Interval.starts_at.in_(starts)))
    step.db.add_all(new)
    outcome.added += len(new)
    return len(overlapped)
