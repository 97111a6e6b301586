"""A bill's thirteen months of usage, as a small bar chart. It can be read in black and white."""

from decimal import Decimal

from reportlab.lib.colors import HexColor, Whiter
from reportlab.lib.units import inch
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Flowable

from portal.core.axes import round_step
from portal.core.wording import number
from portal.language.dates import short_month_name
from portal.printing.typesetting import BOLD_FONT, FAINT_COLOR, REGULAR_FONT, SOFT
from portal.statements.usage import Usage

_STEPS = 2  # Between the lowest gridline and the highest.
_BAR_SHARE = 0.7  # Of a month's width.
_SLIVER = 0.8  # The height of a zero, which tells it from a gap.


class UsageChart(Flowable):
    """Its size is given in inches. Inside it, lengths are in points from the bottom left corner."""

    def __init__(self, usage: Usage, width: float, height: float, *, size: float, color: str) -> None:
        super().__init__()
        self.width = width * inch
        self.height = height * inch
        self._months = usage.months
        self._size = size
        self._color = HexColor(color)
        self._step = round_step(max(month.used or Decimal(0) for month in usage.months), _STEPS)
        self._left = max(self._width_of(number(line)) for line in self._gridlines) + 3
        self._figure = number(usage.months[-1].used or 0, 0)
        self._right = self.width - stringWidth(self._figure, BOLD_FONT, size) - 1
        self._bottom = size + 2
        self._slot = (self._right - self._left) / len(self._months)

    def draw(self) -> None:
        self._draw_axis()
        self._draw_bars()
        self._draw_month_names()

    @property
    def _gridlines(self) -> list[Decimal]:
        return [self._step * line for line in range(_STEPS + 1)]

    def _draw_axis(self) -> None:
        canvas = self.canv
        canvas.setFont(REGULAR_FONT, self._size)
        canvas.setFillColor(SOFT)
        canvas.setStrokeColor(FAINT_COLOR)
        canvas.setLineWidth(0.4)
        for value in self._gridlines:
            y = self._y_of(value)
            canvas.line(self._left, y, self._right, y)
            canvas.drawRightString(self._left - 3, y - self._size / 3, number(value))

    def _draw_bars(self) -> None:
        """The bill's own month is darker, and has its figure beside it."""
        canvas = self.canv
        width = self._slot * _BAR_SHARE
        for index, month in enumerate(self._months):
            if month.used is None:
                continue
            is_last = month is self._months[-1]
            height = max(self._y_of(month.used) - self._bottom, _SLIVER)
            canvas.setFillColor(self._color if is_last else Whiter(self._color, 0.45))
            canvas.rect(self._middle_of(index) - width / 2, self._bottom, width, height, stroke=0, fill=1)
            if is_last:
                canvas.setFont(BOLD_FONT, self._size)
                canvas.setFillColor("black")
                canvas.drawRightString(
                    self.width, self._bottom + max(height - self._size / 2, 0), self._figure
                )

    def _draw_month_names(self) -> None:
        """Where they would touch, name every second month. That always includes the first and the last."""
        names = [short_month_name(month.month.month).for_reader() for month in self._months]
        is_crowded = max(map(self._width_of, names)) + 2 > self._slot
        self.canv.setFont(REGULAR_FONT, self._size)
        self.canv.setFillColor(SOFT)
        for index in range(0, len(names), 2 if is_crowded else 1):
            self.canv.drawCentredString(self._middle_of(index), 1, names[index])

    def _y_of(self, value: Decimal) -> float:
        top = self.height - self._size / 2 - 2
        return self._bottom + (top - self._bottom) * float(value / (self._step * _STEPS))

    def _middle_of(self, index: int) -> float:
        return self._left + self._slot * (index + 0.5)

    def _width_of(self, words: str) -> float:
        return float(stringWidth(words, REGULAR_FONT, self._size))
