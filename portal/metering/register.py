"""What a meter measured between two reads."""

from dataclasses import dataclass
from decimal import Decimal

from portal.core.bulk import plain
from portal.core.errors import InvalidValue
from portal.core.parsing import parse_number
from portal.core.wording import number
from portal.language.dates import long_date
from portal.metering.tables import Meter, Read, Span
from portal.policy.model import Reads

_new_span = plain(Span)


@dataclass(frozen=True)
class ReadHold:
    read: Read
    reason: str  # backwards or high
    note: str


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
    if (place := parse_number(text)) % 1 or place >= 10**9:
        raise InvalidValue("must be a whole number, such as 120")
    return int(place)


def check_fits(meter: Meter, register: Decimal, field: str) -> None:
    if meter.dials and register >= 10**meter.dials:
        raise InvalidValue(f"does not fit on the {meter.dials} dials of meter {meter.number}", field)
    if register * meter.multiplier >= 10**11:
        raise InvalidValue(f"is too large for a meter with a multiplier of {number(meter.multiplier)}", field)


def full_turn(earlier: Read) -> Decimal:
    """Where the register returns to zero: by its dials or, if those are unknown, by the digits it showed."""
    return Decimal(10) ** (earlier.meter.dials or len(str(int(earlier.register))))


def measure(earlier: Read, later: Read, rules: Reads) -> Span:
    """The usage is negative if the register went backwards and that is not a believable rollover."""
    meter, moved, turn = later.meter, later.register - earlier.register, None
    if moved < 0:
        wrapped = moved + full_turn(earlier)
        is_believable = meter.dials and wrapped <= full_turn(earlier) * rules.rollover_within_percent / 100
        if is_believable or later.decision == "rolled_over":
            moved, turn = wrapped, full_turn(earlier)
    elif earlier.is_estimate and meter.dials and moved > full_turn(earlier) * 3 / 4:
        moved, turn = moved - full_turn(earlier), -full_turn(earlier)  # Only the estimate had passed zero.
    return _new_span(
        meter_number=meter.number,
        from_date=earlier.read_on,
        from_register=earlier.register,
        to_date=later.read_on,
        to_register=later.register,
        from_estimate=bool(earlier.is_estimate),
        to_estimate=bool(later.is_estimate),
        rolled_over_at=turn,
        multiplier=meter.multiplier,
        used=round(moved * meter.multiplier, 6),
    )


def backwards_hold(span: Span, read: Read) -> ReadHold | None:
    if span.used >= 0 or read.decision:
        return None
    note = (
        f"Meter {span.meter_number} went backwards, from {number(span.from_register)} on "
        f"{long_date(span.from_date)} to {number(span.to_register)} on {long_date(span.to_date)}."
    )
    return ReadHold(read, "backwards", note)
