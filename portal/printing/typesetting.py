"""Sets words in type, in the language of the reader at hand. Sizes are in points, and widths in inches."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple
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
RULE_COLOR = HexColor("#999999")
REGULAR_FONT = "SourceSansPro"
_BOLD_FONT = "SourceSansProBold"
# A PDF reader supplies these two itself.
_CHINESE_FONT = "STSong-Light"
_KOREAN_FONT = "HYGothic-Medium"
_BEYOND_ASCII = re.compile(r"[^ -~]")


class FigureRow(NamedTuple):
    label: Sequence[Flowable]
    figure: Flowable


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
    markup = escape(verbatim(words).for_reader()).replace("\n", "<br/>")
    return Paragraph(
        _BEYOND_ASCII.sub(_in_a_font_that_has_it, markup), _style(size, is_bold, is_right, color, above)
    )


def figures(rows: Sequence[FigureRow], width: float, *, figure_width: float, padding: float = 2) -> Table:
    """Make a table with words on the left, a figure on the right, and a rule between rows."""
    first_cell = (0, 0)
    second_row = (0, 1)
    last_cell = (-1, -1)
    style: list[Any] = [
        ("VALIGN", first_cell, last_cell, "TOP"),
        ("LINEABOVE", second_row, last_cell, 0.3, RULE_COLOR),
        ("LEFTPADDING", first_cell, last_cell, 0),
        ("RIGHTPADDING", first_cell, last_cell, 0),
        ("TOPPADDING", first_cell, last_cell, padding),
        ("BOTTOMPADDING", first_cell, last_cell, padding),
    ]
    cells = [[list(row.label), row.figure] for row in rows]
    return Table(cells, [(width - figure_width) * inch, figure_width * inch], style=style)


@cache
def register_fonts() -> frozenset[int]:
    """Register the fonts, once, and return the code points that the main one has."""
    regular = TTFont(REGULAR_FONT, font_source_sans_pro.font_files_ttf[REGULAR_FONT])
    bold = TTFont(_BOLD_FONT, font_source_sans_pro.font_files_ttf[_BOLD_FONT])
    for font in (regular, bold, UnicodeCIDFont(_CHINESE_FONT), UnicodeCIDFont(_KOREAN_FONT)):
        pdfmetrics.registerFont(font)
    return frozenset(regular.face.charToGlyph)


@cache
def _style(size: float, is_bold: bool, is_right: bool, color: str, above: float) -> ParagraphStyle:
    return ParagraphStyle(
        "",
        fontName=_BOLD_FONT if is_bold else REGULAR_FONT,
        fontSize=size,
        leading=size * 1.22,
        alignment=TA_RIGHT if is_right else TA_LEFT,
        textColor=HexColor(color),
        spaceBefore=above,
    )


def _in_a_font_that_has_it(found: re.Match[str]) -> str:
    letter = found.group()
    if ord(letter) in register_fonts():
        return letter
    if "\uac00" <= letter <= "\ud7a3":
        return f'<font name="{_KOREAN_FONT}">{letter}</font>'
    if "\u3040" <= letter <= "\u9fff":
        return f'<font name="{_CHINESE_FONT}">{letter}</font>'
    return "?"
