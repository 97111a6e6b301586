"""What every printed page shares: the letterhead, the address, boxes of text and the QR code.

Lengths are in inches, and places are measured from the top left corner of the page.
"""

import io
import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import segno
from reportlab.lib.colors import HexColor, Whiter
from reportlab.lib.units import inch
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, Frame, KeepInFrame, Paragraph

from portal.core.contacts import address_lines
from portal.language.catalog import ENGLISH
from portal.language.choice import readers_choice
from portal.language.phrases import Words, phrase, verbatim
from portal.policy.model import DistrictDetails
from portal.printing.typesetting import REGULAR_FONT, RULE_COLOR, register_fonts, text


class Size(NamedTuple):
    width: float
    height: float


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    def moved(self, right: float, down: float) -> "Box":
        return self._replace(left=self.left + right, top=self.top + down)

    def inset(self, margin: float) -> "Box":
        return Box(self.left + margin, self.top + margin, self.width - 2 * margin, self.height - 2 * margin)


LETTER_SIZE = Size(width=8.5, height=11)
MARGIN = 0.75
TEXT_WIDTH = LETTER_SIZE.width - 2 * MARGIN
# What a number 10 envelope's window shows of a sheet folded in three, however the sheet slides, less the
# eighth of an inch that the post office wants clear.
WINDOW = Box(left=1.0, top=2.5, width=3.25, height=0.67)
# All that the window can show as the sheet slides. Only the address goes here.
BEHIND_THE_WINDOW = Box(left=0, top=2.04, width=5.375, height=1.59)
_DESCENDERS = 0.02  # How far the tails of a last line of type hang below its box.
_LOGO = Box(left=MARGIN, top=0.6, width=1.3, height=0.7)  # At its largest.
_FURTHER_PAGE = Box(left=MARGIN, top=1.1, width=TEXT_WIDTH, height=9.1)
_DARK_RUN = re.compile(rb"\x01+")


@dataclass(frozen=True)
class Sender:
    district: DistrictDetails
    logo: bytes | None
    is_sandbox: bool

    @property
    def contact_lines(self) -> list[str]:
        return [line for line in (*address_lines(self.district.address), self.district.phone) if line]


class Paper:
    """A PDF document that is being drawn."""

    def __init__(self, title: Words, sender: Sender, size: Size = LETTER_SIZE) -> None:
        register_fonts()
        self.sender = sender
        self._height = size.height
        self._file = io.BytesIO()
        self._logo = ImageReader(io.BytesIO(sender.logo)) if sender.logo else None
        self.canvas = Canvas(
            self._file, (size.width * inch, size.height * inch), lang=readers_choice() or ENGLISH
        )
        self.canvas.setFont(REGULAR_FONT, 10)
        self.canvas.setTitle(verbatim(title).for_reader())
        self.canvas.setAuthor(sender.district.name)
        self.canvas.setViewerPreference("PrintScaling", "None")

    def fill(self, box: Box, parts: Sequence[Flowable]) -> None:
        """Put these in a box. Shrink them if they would not fit, so that nothing is ever cut off."""
        self._frame(box).addFromList([KeepInFrame(0, 0, list(parts), mode="shrink")], self.canvas)

    def panel(self, box: Box) -> None:
        """Draw a pale box with a border in the district's color, to go behind what matters most."""
        color = HexColor(self.sender.district.color)
        self.canvas.setStrokeColor(color)
        self.canvas.setFillColor(Whiter(color, 0.07))
        self.canvas.setLineWidth(1.2)
        bottom = self._points_up(box.top + box.height)
        self.canvas.roundRect(box.left * inch, bottom, box.width * inch, box.height * inch, 5, fill=1)

    def flow(self, top: float, bottom: float, parts: Sequence[Flowable], heading: Words) -> None:
        """Put these between the margins, and on to further pages under `heading`. End the last page."""
        waiting = deque(parts)
        frame = self._frame(Box(MARGIN, top, TEXT_WIDTH, bottom - top))
        is_page_empty = False
        while waiting:
            part = waiting.popleft()
            if frame.add(part, self.canvas):
                is_page_empty = False
                continue
            pieces = frame.split(part, self.canvas) if is_page_empty or _may_split(part) else []
            if pieces:
                first, *rest = pieces
                frame.add(first, self.canvas)
                waiting.extendleft(reversed(rest))
                is_page_empty = False
            elif is_page_empty:
                waiting.appendleft(KeepInFrame(0, 0, [part], mode="shrink"))
            else:
                waiting.appendleft(part)
                frame = self._continue_on_next_page(heading)
                is_page_empty = True
        self.end_page()

    def letterhead(self, addressee: Sequence[Words]) -> None:
        """Draw the district's name and logo, the address in the window, and the marks to fold at."""
        district = self.sender.district
        left = MARGIN
        if self._logo:
            left += self._draw_logo(self._logo) + 0.12
        sender = [text(district.name, 14, is_bold=True, color=district.color)]
        sender += [text(line, 10) for line in self.sender.contact_lines]
        self.fill(Box(left=left, top=0.55, width=4.55 - left, height=1.3), sender)
        self.fill(WINDOW._replace(height=WINDOW.height - _DESCENDERS), [text(line, 11) for line in addressee])
        for fold in (self._height / 3, self._height * 2 / 3):
            self.rule(0.25, fold, 0.45, fold)

    def rule(self, left: float, top: float, right: float, bottom: float, *, is_dashed: bool = False) -> None:
        self.canvas.setStrokeColor(RULE_COLOR)
        self.canvas.setLineWidth(0.5)
        self.canvas.setDash([3, 3] if is_dashed else [])
        self.canvas.line(left * inch, self._points_up(top), right * inch, self._points_up(bottom))
        self.canvas.setDash([])

    def qr_code(self, address: str, *, left: float, top: float, side: float) -> None:
        matrix = segno.make(address, error="m", micro=False, mask=2).matrix
        cell = side * inch / len(matrix)
        path = self.canvas.beginPath()
        for row, cells in enumerate(matrix, start=1):
            y = self._points_up(top) - row * cell
            for run in _DARK_RUN.finditer(cells):
                path.rect(left * inch + run.start() * cell, y, len(run.group()) * cell, cell)
        self.canvas.setFillColor("black")
        self.canvas.drawPath(path, stroke=0, fill=1)

    def end_page(self) -> None:
        if self.sender.is_sandbox:
            warning = phrase("Sandbox sample. Not a real bill or letter.")
            self.fill(self._footer, [text(warning, 10, is_bold=True)])
        self.canvas.showPage()

    def finish(self) -> bytes:
        self.canvas.save()
        return self._file.getvalue()

    @property
    def _footer(self) -> Box:
        return Box(left=MARGIN, top=self._height - 0.45, width=TEXT_WIDTH, height=0.2)

    def _continue_on_next_page(self, heading: Words) -> Frame:
        self.fill(self._footer, [text(phrase("Continued on the next page"), 10, is_bold=True, is_right=True)])
        self.end_page()
        continued = text(phrase("%(heading)s, continued", heading=heading), 11, is_bold=True)
        self.fill(Box(left=MARGIN, top=0.6, width=TEXT_WIDTH, height=0.4), [continued])
        return self._frame(_FURTHER_PAGE)

    def _draw_logo(self, logo: ImageReader) -> float:
        """Return the width that it takes."""
        pixels_wide, pixels_high = logo.getSize()
        width: float = min(_LOGO.height * pixels_wide / pixels_high, _LOGO.width)
        self.canvas.drawImage(
            logo,
            _LOGO.left * inch,
            self._points_up(_LOGO.top + _LOGO.height),
            width * inch,
            _LOGO.height * inch,
            preserveAspectRatio=True,
            anchor="nw",
        )
        return width

    def _frame(self, box: Box) -> Frame:
        bottom = self._points_up(box.top + box.height)
        no_padding = (0, 0, 0, 0)
        return Frame(box.left * inch, bottom, box.width * inch, box.height * inch, *no_padding)

    def _points_up(self, inches_down: float) -> float:
        """ReportLab measures in points, from the bottom of the page."""
        return (self._height - inches_down) * inch


def _may_split(part: Flowable) -> bool:
    """A paragraph of a few lines is moved whole."""
    if not isinstance(part, Paragraph):
        return True
    _width, height = part.wrap(TEXT_WIDTH * inch, 0)
    return height > inch
