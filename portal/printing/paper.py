"""What every printed page shares: type, the letterhead, the address and the QR code.

Lengths are in inches.
"""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any
from xml.sax.saxutils import escape

import font_source_sans_pro
import segno
from reportlab.lib.colors import HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import inch
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, Frame, KeepInFrame, Paragraph, Table

from portal.core.contacts import address_lines
from portal.language.choice import readers_choice
from portal.language.translator import translate
from portal.policy.model import DistrictDetails

LETTER = (8.5, 11)
MARGIN = 0.75
SOFT, LINE = HexColor("#444444"), HexColor("#999999")
# Where a number 10 envelope's window shows a sheet folded in three, however it slides: left, top, width,
# height.
WINDOW = (1.0, 2.3, 3.3, 0.85)
_REGULAR, _BOLD = "SourceSansPro", "SourceSansProBold"
_CHINESE, _KOREAN = "STSong-Light", "HYGothic-Medium"  # A PDF reader supplies these itself.


@dataclass(frozen=True)
class Sender:
    district: DistrictDetails
    site: str
    logo: bytes | None
    is_sandbox: bool


class Paper:
    """A document. Places are measured from the top left corner of the page."""

    def __init__(self, title: str, sender: Sender, size: tuple[float, float] = LETTER) -> None:
        _covered()
        self.sender, self._height, self._out = sender, size[1], io.BytesIO()
        self._logo = ImageReader(io.BytesIO(sender.logo)) if sender.logo else None
        self.canvas = Canvas(self._out, (size[0] * inch, size[1] * inch), lang=readers_choice() or "en")
        self.canvas.setFont(_REGULAR, 10)
        self.canvas.setTitle(title)
        self.canvas.setAuthor(sender.district.name)
        self.canvas.setViewerPreference("PrintScaling", "None")

    def end_page(self) -> None:
        if self.sender.is_sandbox:
            self.box(
                MARGIN,
                self._height - 0.45,
                6,
                0.2,
                [text("Sandbox sample. Not a real bill or letter.", 10, is_bold=True)],
            )
        self.canvas.showPage()

    def box(self, left: float, top: float, width: float, height: float, parts: Sequence[Flowable]) -> None:
        """Shrinks what would not fit, so that nothing is ever cut off."""
        self._frame(left, top, width, height).addFromList(
            [KeepInFrame(0, 0, list(parts), mode="shrink")], self.canvas
        )

    def flow(self, top: float, bottom: float, parts: Sequence[Flowable], heading: str) -> None:
        """Between the margins, and on to further pages under `heading`. It ends the last of them."""
        waiting, width = list(parts), LETTER[0] - 2 * MARGIN
        frame, is_empty = self._frame(MARGIN, top, width, bottom - top), False
        while waiting:
            if frame.add(waiting[0], self.canvas):
                waiting, is_empty = waiting[1:], False
            elif (is_empty or _may_split(waiting[0], width)) and (
                pieces := frame.split(waiting[0], self.canvas)
            ):
                frame.add(pieces[0], self.canvas)
                waiting, is_empty = [*pieces[1:], *waiting[1:]], False
            elif is_empty:
                waiting[0] = KeepInFrame(0, 0, [waiting[0]], mode="shrink")
            else:
                more = text("Continued on the next page", 10, is_bold=True, is_right=True)
                self.box(MARGIN, self._height - 0.45, width, 0.2, [more])
                self.end_page()
                again = f"{translate(heading, readers_choice())}, continued"
                self.box(MARGIN, 0.6, width, 0.4, [text(again, 11, is_bold=True)])
                frame, is_empty = self._frame(MARGIN, 1.1, width, 9.1), True
        self.end_page()

    def letterhead(self, addressee: Sequence[str]) -> None:
        district, left = self.sender.district, MARGIN
        if self._logo:
            wide, high = self._logo.getSize()
            width = min(0.7 * wide / high, 1.3)
            self.canvas.drawImage(
                self._logo,
                left * inch,
                (self._height - 1.3) * inch,
                width * inch,
                0.7 * inch,
                preserveAspectRatio=True,
                anchor="nw",
            )
            left += width + 0.12
        lines = [text(each, 10) for each in (*address_lines(district.address), district.phone) if each]
        self.box(
            left,
            0.55,
            4.55 - left,
            1.3,
            [text(district.name, 14, is_bold=True, color=district.color), *lines],
        )
        self.box(*WINDOW, [text(each, 11, is_verbatim=True) for each in addressee])
        for third in (1, 2):
            self.rule(0.25, self._height * third / 3, 0.45, self._height * third / 3)

    def rule(self, left: float, top: float, right: float, bottom: float, *, is_dashed: bool = False) -> None:
        self.canvas.setStrokeColor(LINE)
        self.canvas.setLineWidth(0.5)
        self.canvas.setDash([3, 3] if is_dashed else [])
        self.canvas.line(
            left * inch, (self._height - top) * inch, right * inch, (self._height - bottom) * inch
        )
        self.canvas.setDash([])

    def qr_code(self, left: float, top: float, side: float, address: str) -> None:
        matrix = segno.make(address, error="m", micro=False, mask=2).matrix
        cell, path = side * inch / len(matrix), self.canvas.beginPath()
        for row, cells in enumerate(matrix):
            for run in re.finditer(rb"\x01+", cells):
                y = (self._height - top) * inch - (row + 1) * cell
                path.rect(left * inch + run.start() * cell, y, len(run[0]) * cell, cell)
        self.canvas.setFillColor("black")
        self.canvas.drawPath(path, stroke=0, fill=1)

    def finish(self) -> bytes:
        self.canvas.save()
        return self._out.getvalue()

    def _frame(self, left: float, top: float, width: float, height: float) -> Frame:
        return Frame(
            left * inch, (self._height - top - height) * inch, width * inch, height * inch, 0, 0, 0, 0
        )


def text(
    words: str,
    size: float,
    *,
    is_bold: bool = False,
    is_right: bool = False,
    color: str = "#000000",
    above: float = 0,
    is_verbatim: bool = False,
) -> Paragraph:
    words = words if is_verbatim else translate(words, readers_choice())
    return Paragraph(_marked_up(words), _style(size, is_bold, is_right, color, above))


def notice(words: str, size: float, above: float) -> Paragraph:
    """Only its label is translated."""
    label = translate("Notice", readers_choice())
    return text(f"{label}: {words}", size, is_bold=True, above=above, is_verbatim=True)


def figures(
    rows: Sequence[tuple[Sequence[Flowable], Flowable]], width: float, amounts: float, padding: float = 2
) -> Table:
    """Words on the left and an amount on the right, with a rule between rows."""
    sides = [
        (f"{side}PADDING", (0, 0), (-1, -1), points)
        for side, points in (("LEFT", 0), ("RIGHT", 0), ("TOP", padding), ("BOTTOM", padding))
    ]
    style: list[Any] = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LINEABOVE", (0, 1), (-1, -1), 0.3, LINE),
        *sides,
    ]
    return Table(
        [[list(words), amount] for words, amount in rows],
        [(width - amounts) * inch, amounts * inch],
        style=style,
    )


def _may_split(part: Flowable, width: float) -> bool:
    """A paragraph of a few lines is moved whole."""
    return not isinstance(part, Paragraph) or part.wrap(width * inch, 0)[1] > inch


@cache
def _covered() -> frozenset[int]:
    """Registers the fonts, and gives the characters that the main one has."""
    fonts = [TTFont(name, font_source_sans_pro.font_files_ttf[name]) for name in (_REGULAR, _BOLD)]
    for font in (*fonts, UnicodeCIDFont(_CHINESE), UnicodeCIDFont(_KOREAN)):
        pdfmetrics.registerFont(font)
    return frozenset(fonts[0].face.charToGlyph)


@cache
def _style(size: float, is_bold: bool, is_right: bool, color: str, above: float) -> ParagraphStyle:
    font = _BOLD if is_bold else _REGULAR
    return ParagraphStyle(
        "",
        fontName=font,
        fontSize=size,
        leading=size * 1.22,
        alignment=2 if is_right else 0,
        textColor=HexColor(color),
        spaceBefore=above,
    )


def _marked_up(words: str) -> str:
    def drawn(found: re.Match[str]) -> str:
        if ord(letter := found[0]) in _covered():
            return letter
        font = (
            _KOREAN if "\uac00" <= letter <= "\ud7a3" else _CHINESE if "\u3040" <= letter <= "\u9fff" else ""
        )
        return f'<font name="{font}">{letter}</font>' if font else "?"

    return re.sub(r"[^ -~]", drawn, escape(words).replace("\n", "<br/>"))
