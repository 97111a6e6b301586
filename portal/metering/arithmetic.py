"""The arithmetic of a meter's register: rollovers, multipliers, rounding and estimates. It is pure."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple


class Movement(NamedTuple):
    """How far a register moved, and where it passed zero if it did. Both are negative going backward."""

    moved: Decimal
    rolled_over_at: Decimal | None = None


def full_turn(dials: int | None, register: Decimal) -> Decimal:
    """Return where a register goes back to zero: by its dials or, if unknown, by the digits that it shows."""
    return Decimal(10) ** (dials or len(str(int(register))))


def register_movement(
    previous: Decimal,
    present: Decimal,
    dials: int | None,
    rollover_within_percent: Decimal,
    *,
    previous_is_estimate: bool = False,
    is_confirmed_rollover: bool = False,
) -> Movement:
    """Calculate how far a register moved between two reads.

    A lower read is a rollover if staff confirmed it, or if the dials are known and passing zero means
    a movement of at most `rollover_within_percent` of a full turn. Otherwise the movement is negative.
    """
    moved = present - previous
    if moved < 0:
        turn = full_turn(dials, previous)
        is_believable = bool(dials) and moved + turn <= turn * rollover_within_percent / 100
        if is_believable or is_confirmed_rollover:
            return Movement(moved + turn, turn)
    elif previous_is_estimate and dials:
        turn = full_turn(dials, previous)
        if moved > turn * 3 / 4:  # Only the estimate had passed zero.
            return Movement(moved - turn, -turn)
    return Movement(moved)


def may_be_rollover(previous: Decimal, present: Decimal, dials: int | None) -> bool:
    """A small step back is a misread. As a rollover, it would bill nearly a whole turn of the dials."""
    return previous - present > full_turn(dials, previous) / 10


def usage_from(moved: Decimal, multiplier: Decimal) -> Decimal:
    """Turn a register's movement into usage, to the six places that the database keeps."""
    return round(moved * multiplier, 6)


def round_down(usage: Decimal, increment: Decimal | None) -> Decimal:
    """Cut usage down to whole increments, such as hundreds of gallons, if the class bills that way."""
    if not increment:
        return usage
    return usage - usage % increment


def estimated_register(previous: Decimal, usage: Fraction, multiplier: Decimal, dials: int | None) -> Decimal:
    """Return the read that this much usage would bring, with a whole number of steps added."""
    register = previous + Decimal(round(usage / Fraction(multiplier)))
    if dials:
        return register % full_turn(dials, previous)
    return register


def shares_by_days(
    total: Decimal, estimated_days: Sequence[int], last_days: int, increment: Decimal | None
) -> list[Decimal]:
    """Spread the usage between two true reads by days, and return the share of each estimated period.

    Each share is rounded down. What is left belongs to the last period, which the true read ends.
    """
    all_days = max(sum(estimated_days) + last_days, 1)
    return [round_down(total * days / all_days, increment or Decimal(1)) for days in estimated_days]
