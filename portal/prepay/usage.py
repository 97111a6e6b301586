"""Sorts a prepay account's usage into calendar months. The register is the truth, and intervals say when."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from portal.accounts.tables import Account
from portal.core.calendar import DAY
from portal.district.instance import Step
from portal.metering.daily import interval_days
from portal.metering.periods import Unbilled
from portal.metering.prepay_usage import ReadPair, is_implausible
from portal.prepay.tables import Month

_HISTORY = timedelta(days=31)


def month_of(pair: ReadPair, earliest: date) -> date:
    """A read closes the day before its date."""
    return max(pair[1].read_on - DAY, earliest).replace(day=1)


def usage_by_month(
    step: Step,
    account: Account,
    unbilled: Unbilled,
    months: Sequence[Month],
    earliest: date,
    to_last_read: bool,
) -> dict[date, Decimal]:
    """For each month from `earliest`: its intervals, and whatever its reads measured beyond those."""
    pairs, days = unbilled.running.pairs, _interval_totals(step, account, unbilled, earliest)
    if to_last_read:
        read_to = {read.meter_id: read.read_on for _, read, _ in pairs}
        days = {key: total for key, total in days.items() if key[1] < read_to.get(key[0], date.min)}
    used = defaultdict(Decimal, {month.first_day: Decimal(0) for month in months if not month.is_closed})
    for (_, day), total in days.items():
        used[day.replace(day=1)] += total
    latest = {read.meter_id: read for _, read, _ in pairs}
    for pair in pairs:
        before, read, span = pair
        between = [
            (read.meter_id, before.read_on + DAY * n) for n in range((read.read_on - before.read_on).days)
        ]
        covered = sum(days.get(key, 0) for key in between)
        beyond = span.used - covered
        if covered and read is latest[read.meter_id]:  # It may have been taken late in its day.
            beyond -= min(max(beyond, Decimal(0)), days.get((read.meter_id, read.read_on), Decimal(0)))
        used[month_of(pair, earliest)] += beyond
    # A closed month may have been charged intervals that belong to a read which is still open.
    if carried := sum(
        month.used_by_reads - month.used for month in months if month.used_by_reads is not None
    ):
        used[month_of(pairs[0], earliest) if pairs else earliest.replace(day=1)] += carried
    return {first_day: max(amount, Decimal(0)) for first_day, amount in sorted(used.items())}


def _interval_totals(
    step: Step, account: Account, unbilled: Unbilled, earliest: date
) -> dict[tuple[int, date], Decimal]:
    """By meter id and day. A day that is hard to believe is left for a read to confirm."""
    unit = step.policy.classes[account.class_key].unit
    first_reads = {r.meter_id: r for r in reversed(unbilled.reads)}
    totals, used, days = {}, defaultdict[int, Decimal](Decimal), defaultdict[int, int](int)
    for _, meter_id, use, total in interval_days(step, [account.id], earliest - _HISTORY):
        if is_implausible(step.policy.reads, unit, total, use.days, used[meter_id], days[meter_id]):
            continue
        used[meter_id], days[meter_id] = used[meter_id] + total, days[meter_id] + use.days
        first = first_reads.get(meter_id)
        starts_on, ends_on = (first.read_on, first.meter.removed_on) if first else (earliest, None)
        if max(starts_on, earliest) <= use.day < (ends_on or date.max):
            totals[meter_id, use.day] = total
    return totals
