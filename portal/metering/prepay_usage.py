"""Usage read by read, for prepay. A doubtful read is stepped over, so that the next one counts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby

from portal.core.units import SMALL_MONTH, Unit
from portal.core.wording import number
from portal.language.dates import long_date
from portal.metering.register import ReadHold, backwards_hold, measure
from portal.metering.tables import Read, Span, UsagePeriod
from portal.policy.model import Reads

ReadPair = tuple[Read, Read, Span]  # A trusted read, after the one before it, and what lies between.
_DAYS_IN_MONTH = 30
_FEWEST_DAYS_OF_HISTORY = 7


@dataclass
class PrepayUsage:
    pairs: list[ReadPair] = field(default_factory=list)
    holds: list[ReadHold] = field(default_factory=list)
    # Reads that are about a month apart, held or not, each with the periods before it.
    periods: list[tuple[UsagePeriod, list[UsagePeriod]]] = field(default_factory=list)


def prepay_usage_of(
    rules: Reads, unit: Unit, reads: Sequence[Read], history: Sequence[UsagePeriod]
) -> PrepayUsage:
    running, usable = PrepayUsage(), [read for read in reads if read.decision != "discarded"]
    for _, (trusted, *later) in groupby(usable, lambda read: read.meter_id):
        position, hold = trusted.meter.position, None
        earlier = [period for period in history if period.position == position]
        used = sum((period.used for period in earlier[-rules.baseline_periods :]), Decimal(0))
        days = sum((period.ends_on - period.starts_on).days for period in earlier[-rules.baseline_periods :])
        for read in later:
            span = measure(trusted, read, rules)
            length = (span.to_date - span.from_date).days
            doubt = backwards_hold(span, read)
            if not (doubt or read.decision) and is_implausible(rules, unit, span.used, length, used, days):
                note = f"{number(span.used)} {unit} up to {long_date(span.to_date)} is far above the usual"
                doubt = ReadHold(read, "high", f"{note} {number(used / days * max(length, 1), 1)}.")
            if length >= _DAYS_IN_MONTH * 2 // 3:
                period = UsagePeriod(
                    position=position, starts_on=span.from_date, ends_on=span.to_date, used=span.used
                )
                running.periods.append((period, earlier))
                earlier = earlier if doubt else [*earlier, period]
            hold = hold or doubt
            if not doubt:
                running.pairs.append((trusted, read, span))
                used, days, trusted, hold = used + span.used, days + length, read, None
        running.holds += [hold] if hold else []
    return running


def is_implausible(
    rules: Reads, unit: Unit, used: Decimal, days: int, used_before: Decimal, days_before: int
) -> bool:
    """One day can be ten times another. To be doubted, it must also be more than a whole month's usage."""
    if days_before < _FEWEST_DAYS_OF_HISTORY:
        return False
    times = max(max(days, 1) * rules.hold_above_times_baseline, Decimal(_DAYS_IN_MONTH))
    return used > SMALL_MONTH[unit] and used * days_before > used_before * times
