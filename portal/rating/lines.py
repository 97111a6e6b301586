"""The lines of a bill, each with what it is for and how it was calculated."""

from collections.abc import Iterable
from typing import NamedTuple

from portal.language.phrases import Phrase
from portal.rating.enums import LineKind


class Line(NamedTuple):
    kind: LineKind
    description: Phrase
    working: Phrase  # The arithmetic, in words.
    amount_cents: int
    revenue: str  # What earns it, such as `water`.
    yearly_month: int | None = None  # For a yearly charge, the month in which it falls.

    @property
    def book(self) -> str:
        """The ledger's book that it is posted to, such as `revenue:water`."""
        return f"revenue:{self.revenue}"


def total_of(lines: Iterable[Line]) -> int:
    return sum(line.amount_cents for line in lines)
