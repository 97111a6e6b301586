"""Lays out a bar chart. Positions are percentages, so the bars stretch and the text stays readable."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

_TOP, _BOTTOM = Decimal(9), Decimal(90)


@dataclass(frozen=True)
class Bar:
    x: Decimal
    y: Decimal
    width: Decimal
    height: Decimal
    series: str  # now or before


@dataclass(frozen=True)
class Chart:
    bars: list[Bar]
    labels: list[tuple[Decimal, str]]
    gridlines: list[tuple[Decimal, Decimal]]  # Height on the page, and the usage there.


def bar_chart(columns: Sequence[tuple[str, Decimal | None, Decimal | None]]) -> Chart:
    """Each column has a label, a value, and an earlier value to set beside it. None leaves a gap."""
    step = _round_step(
        max((value or Decimal(0) for _, *pair in columns for value in pair), default=Decimal(0))
    )
    has_before = any(before is not None for _, _, before in columns)
    slot = Decimal(100) / max(len(columns), 1)
    width = slot * Decimal("0.38" if has_before else "0.7")

    def level(value: Decimal) -> Decimal:
        return round(_BOTTOM - (_BOTTOM - _TOP) * value / (step * 4), 1)

    bars, labels = [], []
    for index, (label, now, before) in enumerate(columns):
        middle = slot * index + slot / 2
        labels += [(round(middle, 1), label)] if label else []
        places = (("before", before, middle - width), ("now", now, middle - (0 if has_before else width / 2)))
        for series, value, x in places:
            if value is not None:
                top = min(level(value), _BOTTOM - Decimal("0.6"))  # A zero is a sliver, unlike a gap.
                bars.append(Bar(round(x, 1), top, round(width, 1), _BOTTOM - top, series))
    return Chart(bars, labels, [(level(step * n), step * n) for n in range(5)])


def _round_step(largest: Decimal) -> Decimal:
    """The smallest round number of which four reach the largest value."""
    quarter = max(largest, Decimal(4)) / 4
    scale = Decimal(10) ** quarter.adjusted()
    steps = (scale * tenths / 10 for tenths in (10, 15, 20, 25, 30, 40, 50, 75, 100))
    return next(step for step in steps if step >= quarter)
