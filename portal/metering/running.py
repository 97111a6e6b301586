"""Usage read by read, for prepay. A doubtful read is stepped over, so that the next one counts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby

from portal.core.units import SMALL_MONTH, Unit
from portal.core.wording import long_date, number
from portal.metering.register import Hold, backwards_hold, measure
from portal.metering.tables import Read, Span, UsagePeriod
from portal.policy.model import Reads

_DAYS_IN_MONTH = 30
_FEWEST_DAYS_OF_HISTORY = 7


@dataclass
class Running:
    pairs: list[tuple[Read, Read, Span]] = field(
        default_factory=list
    )  # Each trusted read with the one before.
    holds: list[Hold] = field(default_factory=list)


def running_usage(rules: Reads, unit: Unit, reads: Sequence[Read], history: Sequence[UsagePeriod]) -> Running:
    running = Running()
    for _, of_one_meter in groupby(
        (r for r in reads if r.decision != "discarded"), lambda read: read.meter_id
    ):
        trusted, *later = of_one_meter
        earlier = [period for period in history if period.position == trusted.meter.position][
            -rules.baseline_periods :
        ]
        used = sum(Fraction(period.used) for period in earlier)
        days = sum((period.ends_on - period.starts_on).days for period in earlier)
        hold = None
        for read in later:
            span = measure(trusted, read, rules)
            usual_day = Fraction(used) / days if days >= _FEWEST_DAYS_OF_HISTORY else None
            if doubt := backwards_hold(span, read) or _too_high(rules, unit, span, read, usual_day):
                hold = hold or doubt
                continue
            running.pairs.append((trusted, read, span))
            used, days = used + Fraction(span.used), days + (span.to_date - span.from_date).days
            trusted, hold = read, None
        running.holds += [hold] if hold else []
    return running


def _too_high(rules: Reads, unit: Unit, span: Span, read: Read, usual_day: Fraction | None) -> Hold | None:
    """One day can be ten times another. To be held, it must also be more than a whole month's usage."""
    if usual_day is None or read.decision:
        return None
    usual = usual_day * max((span.to_date - span.from_date).days, 1)
    times = rules.hold_above_times_baseline
    if Fraction(span.used) <= max(
        usual * Fraction(times), usual_day * _DAYS_IN_MONTH, Fraction(SMALL_MONTH[unit])
    ):
        return None
    note = (
        f"{number(span.used)} {unit} up to {long_date(span.to_date)} is over {number(times)} times the usual"
    )
    return Hold(read, "high", f"{note} {number(usual, 1)}.")
