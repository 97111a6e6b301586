"""Usage read by read, for prepay. A suspect read is stepped over, so that the next one counts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from portal.core.units import SMALL_MONTH, Unit
from portal.core.wording import number
from portal.language.dates import long_date
from portal.metering.enums import HoldReason
from portal.metering.register import ReadHold, backward_hold, measure
from portal.metering.tables import Read
from portal.metering.usage import NewPeriod, NewSpan, Period, days_in, months_between, total_used
from portal.policy.model import Reads

_DAYS_IN_MONTH = 30
_FEWEST_DAYS_IN_A_PERIOD = 20
_FEWEST_DAYS_OF_HISTORY = 7


class ReadPair(NamedTuple):
    """Two trusted reads of a meter, and what it measured between them."""

    earlier: Read
    later: Read
    span: NewSpan


class PeriodWithHistory(NamedTuple):
    usage: NewPeriod
    earlier: Sequence[Period]


@dataclass
class PrepayUsage:
    pairs: list[ReadPair] = field(default_factory=list)
    holds: list[ReadHold] = field(default_factory=list)
    # Between reads that are about a month apart, held or not. The watch for high usage looks at these.
    periods: list[PeriodWithHistory] = field(default_factory=list)


@dataclass
class UsageSoFar:
    """A meter's believed usage, against which its next figure is judged."""

    used: Decimal = Decimal(0)
    days: int = 0

    def add(self, used: Decimal, days: int) -> None:
        self.used += used
        self.days += days

    def usual_for(self, days: int) -> Decimal:
        return self.used / self.days * max(days, 1)

    def finds_implausible(self, used: Decimal, days: int, rules: Reads, unit: Unit) -> bool:
        """One day can be ten times another. To be suspect, it must also exceed a whole month's usage."""
        if self.days < _FEWEST_DAYS_OF_HISTORY:
            return False
        most_days_worth = max(max(days, 1) * rules.hold_above_times_baseline, Decimal(_DAYS_IN_MONTH))
        return used > SMALL_MONTH[unit] and used * self.days > self.used * most_days_worth


def prepay_usage_of(
    rules: Reads, unit: Unit, reads: Sequence[Read], history: Sequence[Period]
) -> PrepayUsage:
    """Sort an account's open reads into trusted pairs and holds. The reads come meter by meter, in order."""
    usage = PrepayUsage()
    usable = [read for read in reads if not read.is_discarded]
    for _, meter_reads in groupby(usable, lambda read: read.meter_id):
        _add_meter(usage, rules, unit, list(meter_reads), history)
    return usage


def _add_meter(
    usage: PrepayUsage, rules: Reads, unit: Unit, reads: Sequence[Read], history: Sequence[Period]
) -> None:
    trusted, *later_reads = reads
    meter = trusted.meter
    earlier = [period for period in history if period.position == meter.position]
    recent = earlier[-rules.baseline_periods :]
    so_far = UsageSoFar(total_used(recent), sum(days_in(period) for period in recent))
    first_hold = None  # Since the last trusted read.
    for read in later_reads:
        span = measure(trusted, read, rules)
        hold = backward_hold(span, read) or _high_hold(rules, unit, span, read, so_far)
        if span.days >= _FEWEST_DAYS_IN_A_PERIOD:
            period = NewPeriod(
                meter.account_id,
                meter.position,
                span.from_date,
                span.to_date,
                span.used,
                billed=span.used,
                months=months_between(span.from_date, span.to_date),
            )
            usage.periods.append(PeriodWithHistory(period, earlier))
            if not hold:
                earlier = [*earlier, period]
        if hold:
            first_hold = first_hold or hold
        else:
            usage.pairs.append(ReadPair(trusted, read, span))
            so_far.add(span.used, span.days)
            trusted = read
            first_hold = None
    if first_hold:
        usage.holds.append(first_hold)


def _high_hold(rules: Reads, unit: Unit, span: NewSpan, read: Read, so_far: UsageSoFar) -> ReadHold | None:
    if read.decision or not so_far.finds_implausible(span.used, span.days, rules, unit):
        return None
    note = (
        f"{number(span.used)} {unit} up to {long_date(span.to_date)} is far above the usual "
        f"{number(so_far.usual_for(span.days), 1)}."
    )
    return ReadHold(read, HoldReason.HIGH, note)
