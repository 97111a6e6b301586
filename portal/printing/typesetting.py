"""Sets words in type, in the language of the reader at hand. Sizes are in points, and widths in inches."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any
from xml.sax.saxutils import escape

import font_source_sans_pro
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import inch
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Flowable, Paragraph, Table

from portal.language.phrases import Words, verbatim

SOFT = "#444444"
RED = "#a8231a"
RULE_COLOR = HexColor("#999999")
FAINT_COLOR = HexColor("#cccccc")
REGULAR_FONT = "SourceSansPro"
BOLD_FONT = "SourceSansProBold"
# A PDF reader supplies these two itself.
_CHINESE_FONT = "STSong-Light"
_KOREAN_FONT = "HYGothic-Medium"
_BEYOND_ASCII = re.compile(r"[^ -~]")
_MOST_FOR_A_FIGURE = 0.7  # Of its row.
_SHORT_NOTE = 24  # Letters. Such a note moves to the next line whole.
_ENDLESS = 100_000

Cell = Flowable | list[Flowable]


def text(
    words: Words,
    size: float,
    *,
    is_bold: bool = False,
    is_right: bool = False,
    color: str = "#000000",
    above: float = 0,
) -> Paragraph:
    """Make a paragraph. A phrase is put into the reader's language, and a string is set as it is."""
    return Paragraph(_markup(words), _style(size, is_bold, is_right, color, above))


def noted(words: Words, note: Words, size: float, *, is_bold: bool = False) -> Paragraph:
    """Make a paragraph that goes on in smaller, gray type."""
    markup = _markup(words)
    if note:
        small = _markup(note)
        if len(small) <= _SHORT_NOTE:
            small = small.replace(" ", "&nbsp;")
        markup += f'&nbsp; <font name="{REGULAR_FONT}" size="{size - 1.5}" color="{SOFT}">{small}</font>'
    return Paragraph(markup, _style(size, is_bold, False, "#000000", 0))


def grid(
    rows: Sequence[Sequence[Cell]],
    widths: Sequence[float],
    *,
    padding: float = 2,
    totals: Sequence[int] = (),
    is_ruled: bool = True,
) -> Table:
    """Make a table with a faint rule between rows, and a dark one above each row that `totals` numbers."""
    first_cell = (0, 0)
    second_row = (0, 1)
    last_cell = (-1, -1)
    style: list[Any] = [
        ("VALIGN", first_cell, last_cell, "TOP"),
        ("LEFTPADDING", first_cell, last_cell, 0),
        ("RIGHTPADDING", first_cell, last_cell, 0),
        ("TOPPADDING", first_cell, last_cell, padding),
        ("BOTTOMPADDING", first_cell, last_cell, padding),
    ]
    if is_ruled:
        style.append(("LINEABOVE", second_row, last_cell, 0.3, FAINT_COLOR))
    style += [("LINEABOVE", (0, row), (-1, row), 0.8, "black") for row in totals]
    return Table([list(row) for row in rows], [width * inch for width in widths], style=style, hAlign="LEFT")


def labeled(label: Words, figure: Words, size: float, *, is_bold: bool = False) -> list[Cell]:
    """Make a row of a grid, with words on the left and a figure on the right."""
    return [text(label, size, is_bold=is_bold), text(figure, size, is_bold=is_bold, is_right=True)]


def one_line(
    label: Words, figure: Words, size: float, width: float, *, is_bold: bool = False, padding: float
) -> Table:
    """Make a row that stands alone. Its figure, which may be a long date, takes the room that it needs."""
    points = pdfmetrics.stringWidth(verbatim(figure).for_reader(), BOLD_FONT, size)
    figure_width = min(points / inch + 0.03, width * _MOST_FOR_A_FIGURE)
    row = labeled(label, figure, size, is_bold=is_bold)
    return grid([row], [width - figure_width, figure_width], padding=padding)


def height_of(parts: Sequence[Flowable], width: float) -> float:
    """Measure, in inches, how much room these take one under another."""
    points = sum(
        part.wrap(width * inch, _ENDLESS)[1] + part.getSpaceBefore() + part.getSpaceAfter() for part in parts
    )
    return float(points / inch)


@cache
def register_fonts() -> frozenset[int]:
    """Register the fonts, once, and return the code points that the main one has."""
    regular = TTFont(REGULAR_FONT, font_source_sans_pro.font_files_ttf[REGULAR_FONT])
    bold = TTFont(BOLD_FONT, font_source_sans_pro.font_files_ttf[BOLD_FONT])
    for font in (regular, bold, UnicodeCIDFont(_CHINESE_FONT), UnicodeCIDFont(_KOREAN_FONT)):
        pdfmetrics.registerFont(font)
    return frozenset(regular.face.charToGlyph)


@cache
def _style(size: float, is_bold: bool, is_right: bool, color: str, above: float) -> ParagraphStyle:
    return ParagraphStyle(
        "",
        fontName=BOLD_FONT if is_bold else REGULAR_FONT,
        fontSize=size,
        leading=size * 1.22,
        alignment=TA_RIGHT if is_right else TA_LEFT,
        textColor=HexColor(color),
        spaceBefore=above,
    )


def _markup(words: Words) -> str:
    markup = escape(verbatim(words).for_reader()).replace("\n", "<br/>")
    return _BEYOND_ASCII.sub(_in_a_font_that_has_it, markup)


def _in_a_font_that_has_it(found: re.Match[str]) -> str:
    letter = found.group()
    if ord(letter) in register_fonts():
        return letter
    if "\uac00" <= letter <= "\ud7a3":
        return f'<font name="{_KOREAN_FONT}">{letter}</font>'
    if "\u3040" <= letter <= "\u9fff":
        return f'<font name="{_CHINESE_FONT}">{letter}</font>'
    return "?"
