"""What a meter measured between two reads, and the checks on a meter's figures."""

from dataclasses import dataclass
from decimal import Decimal

from portal.core.errors import InvalidValue
from portal.core.parsing import parse_number
from portal.core.wording import number
from portal.language.dates import long_date
from portal.metering.arithmetic import register_movement, usage_from
from portal.metering.enums import HoldReason, ReadDecision
from portal.metering.tables import Meter, Read
from portal.metering.usage import NewSpan
from portal.policy.model import Reads


@dataclass(frozen=True)
class ReadHold:
    read: Read
    reason: HoldReason
    note: str  # For the office, in English.


def parse_dials(text: str) -> int:
    dials = parse_number(text)
    if dials % 1 or not 3 <= dials <= 11:
        raise InvalidValue("must be a whole number from 3 to 11")
    return int(dials)


def parse_multiplier(text: str) -> Decimal:
    multiplier = parse_number(text)
    if not multiplier:
        raise InvalidValue("must be more than zero")
    return multiplier


def parse_sequence(text: str) -> int:
    place = parse_number(text)
    if place % 1 or place >= 10**9:
        raise InvalidValue("must be a whole number, such as 120")
    return int(place)


def check_fits(meter: Meter, register: Decimal, field: str) -> None:
    """Refuse a read that the meter could not show, or whose usage would be too large to store."""
    if meter.dials and register >= 10**meter.dials:
        raise InvalidValue(f"does not fit on the {meter.dials} dials of meter {meter.number}", field)
    if register * meter.multiplier >= 10**11:
        raise InvalidValue(f"is too large for a meter with a multiplier of {number(meter.multiplier)}", field)


def measure(earlier: Read, later: Read, rules: Reads) -> NewSpan:
    """Measure between two reads of a meter. Usage is negative if it went backward and did not roll over."""
    meter = later.meter
    movement = register_movement(
        earlier.register,
        later.register,
        meter.dials,
        rules.rollover_within_percent,
        previous_is_estimate=earlier.is_estimate,
        is_confirmed_rollover=later.decision == ReadDecision.ROLLED_OVER,
    )
    return NewSpan(
        meter_number=meter.number,
        from_date=earlier.read_on,
        from_register=earlier.register,
        to_date=later.read_on,
        to_register=later.register,
        from_estimate=bool(earlier.is_estimate),  # It is None until a new read is saved.
        to_estimate=bool(later.is_estimate),
        rolled_over_at=movement.rolled_over_at,
        multiplier=meter.multiplier,
        used=usage_from(movement.moved, meter.multiplier),
    )


def backward_hold(span: NewSpan, read: Read) -> ReadHold | None:
    """Return a hold on the read that ends a span, if it went backward and staff have not decided on it."""
    if span.used >= 0 or read.decision:
        return None
    note = (
        f"Meter {span.meter_number} went backward, from {number(span.from_register)} on "
        f"{long_date(span.from_date)} to {number(span.to_register)} on {long_date(span.to_date)}."
    )
    return ReadHold(read, HoldReason.BACKWARD, note)
