"""An Excel workbook's cells, as the text that a CSV file of it would hold."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from portal.core.errors import PortalError

LARGEST_UNPACKED_MB = 400
_MOST_PARTS = 2000
_MOST_ROWS = 2**20
_FORMULA_WITH_NO_RESULT = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*?(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_DAMAGE = (  # What openpyxl raises for a damaged file.
    zipfile.BadZipFile,
    zlib.error,
    LookupError,
    ValueError,
    TypeError,
    SyntaxError,
    OSError,
    EOFError,
    RuntimeError,
    ArithmeticError,
    AttributeError,
)


@contextmanager
def sheets_of(data: bytes, name: str, most_columns: int) -> Iterator[dict[str, Iterator[list[str]]]]:
    """Give the rows of each visible sheet, by its title."""
    import openpyxl

    try:
        _check_parts(data, name)
        with warnings.catch_warnings(action="ignore"):  # They are about styles and other things that we skip.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            try:
                yield {
                    sheet.title: _rows(sheet, most_columns)
                    for sheet in book.worksheets
                    if sheet.sheet_state == "visible"
                }
            finally:
                book.close()
    except _DAMAGE:
        raise PortalError(
            f"{name} is not an Excel workbook, or it is damaged. Save it again as .xlsx or CSV."
        ) from None


def _check_parts(data: bytes, name: str) -> None:
    """Refuse a workbook that would cost too much to open, or that has a formula with no result.

    The sizes that the archive claims can be trusted: a longer part fails its checksum at that length.
    """
    most_bytes = min(LARGEST_UNPACKED_MB * 2**20, 2**23 + 100 * len(data))
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > most_bytes:
            raise PortalError(
                f"{name} unpacks to over {LARGEST_UNPACKED_MB} MB, or to 100 times its size. Save it as CSV."
            )
        for part in parts:
            if part.filename.endswith(".xml"):
                _check_xml(archive.read(part), part.filename, name)


def _check_xml(content: bytes, part_name: str, name: str) -> None:
    if b"<!DOCTYPE" in content or b"<!ENTITY" in content:
        raise PortalError(f"{name} declares XML entities, which no workbook needs.")
    if not part_name.startswith("xl/worksheets/"):
        return
    if cell := _FORMULA_WITH_NO_RESULT.search(content):
        raise PortalError(
            f"{name}: cell {cell[1].decode()} has a formula with no result. Open it in Excel, and save it."
        )


def _rows(sheet: Any, most_columns: int) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs write the wrong ones, which would cut rows off.
    for number, cells in enumerate(sheet.iter_rows()):
        if number > _MOST_ROWS:
            raise ValueError("more rows than Excel allows")
        yield [_text(cell) for cell in cells[: most_columns + 1]]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return _moment_text(value, cell.number_format or "")
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return _number_text(value, cell.number_format or "")
    if isinstance(value, date | time):
        return value.isoformat()
    return str(value)


def _moment_text(value: datetime, number_format: str) -> str:
    to_the_second = (value + timedelta(milliseconds=500)).replace(microsecond=0)
    shows_hours = "h" in number_format.lower()
    if shows_hours or to_the_second.time() != time.min:
        return to_the_second.isoformat(" ")
    return str(to_the_second.date())


def _number_text(value: float, number_format: str) -> str:
    figure = Decimal(value if isinstance(value, int) else f"{value:.15g}")  # Excel keeps 15 digits.
    if "%" in number_format:
        return f"{(figure * 100).normalize():f}%"
    if re.fullmatch("0+", number_format):  # Such as 00000, for a number with leading zeros.
        return f"{figure:f}".zfill(len(number_format))
    return f"{figure:f}"
