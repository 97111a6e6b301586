"""Lays out a bar chart. Positions are percentages, so the bars stretch and the text stays readable."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from portal.core.axes import round_step
from portal.language.phrases import Words

_TOP = Decimal(9)
_BOTTOM = Decimal(90)
_SLIVER = Decimal("0.6")  # The height of a zero, which tells it from a gap.
_STEPS = 4  # Between the lowest gridline and the highest.
_MOST_ROOMY_LABELS = 8


class Series(StrEnum):
    """These values are CSS classes."""

    NOW = "now"
    BEFORE = "before"
    EARLIER = "earlier"  # The bars that lead up to a marked one.


class ChartColumn(NamedTuple):
    """A value of None leaves a gap."""

    label: Words
    value: Decimal | None
    earlier_value: Decimal | None = None  # Drawn beside it.


class Bar(NamedTuple):
    x: Decimal
    y: Decimal
    width: Decimal
    height: Decimal
    series: Series


class Label(NamedTuple):
    x: Decimal
    text: Words


class Gridline(NamedTuple):
    y: Decimal
    value: Decimal


class Mark(NamedTuple):
    """The figure of the last bar, written beside it."""

    y: Decimal
    value: Decimal


@dataclass(frozen=True)
class Chart:
    bars: list[Bar]
    labels: list[Label]
    gridlines: list[Gridline]
    has_earlier_series: bool
    mark: Mark | None = None

    @property
    def is_crowded(self) -> bool:
        return len(self.labels) > _MOST_ROOMY_LABELS


def bar_chart(columns: Sequence[ChartColumn], *, marks_the_last: bool = False) -> Chart:
    values = [column.value for column in columns if column.value is not None]
    earlier_values = [column.earlier_value for column in columns if column.earlier_value is not None]
    step = round_step(max(values + earlier_values, default=Decimal(0)), _STEPS)
    slot_width = Decimal(100) / max(len(columns), 1)
    bar_width = slot_width * Decimal("0.38" if earlier_values else "0.7")

    def y_of(value: Decimal) -> Decimal:
        return round(_BOTTOM - (_BOTTOM - _TOP) * value / (step * _STEPS), 1)

    def bar(left: Decimal, value: Decimal, series: Series) -> Bar:
        top = min(y_of(value), _BOTTOM - _SLIVER)
        return Bar(round(left, 1), top, round(bar_width, 1), _BOTTOM - top, series)

    bars = []
    labels = []
    for index, column in enumerate(columns):
        middle = slot_width * index + slot_width / 2
        if column.label:
            labels.append(Label(round(middle, 1), column.label))
        if column.earlier_value is not None:
            bars.append(bar(middle - bar_width, column.earlier_value, Series.BEFORE))
        if column.value is not None:
            left = middle if earlier_values else middle - bar_width / 2
            leads_up = marks_the_last and column is not columns[-1]
            bars.append(bar(left, column.value, Series.EARLIER if leads_up else Series.NOW))
    gridlines = [Gridline(y_of(step * number), step * number) for number in range(_STEPS + 1)]
    mark = None
    if marks_the_last:
        last_value = columns[-1].value or Decimal(0)
        mark = Mark(y_of(last_value), last_value)
    return Chart(bars, labels, gridlines, bool(earlier_values), mark)
