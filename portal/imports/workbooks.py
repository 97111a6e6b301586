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

LARGEST_UNPACKED_MB, _MOST_PARTS, _MOST_ROWS = 400, 2000, 2**20
_UNWORKED_FORMULA = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*?(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_DAMAGE = (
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
    """The rows of each visible sheet, by its title."""
    import openpyxl

    try:
        _check_parts(data, name)
        with warnings.catch_warnings(action="ignore"):  # They are about styles and other things that we skip.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            try:
                yield {
                    each.title: _rows(each, most_columns)
                    for each in book.worksheets
                    if each.sheet_state == "visible"
                }
            finally:
                book.close()
    except _DAMAGE:
        raise PortalError(
            f"{name} is not an Excel workbook, or it is damaged. Save it again as .xlsx or CSV."
        ) from None


def _check_parts(data: bytes, name: str) -> None:
    """A part that is longer than it claims fails its checksum at that length, so the claims hold."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        unpacked = sum(each.file_size for each in parts)
        if len(parts) > _MOST_PARTS or unpacked > min(LARGEST_UNPACKED_MB * 2**20, 2**23 + 100 * len(data)):
            raise PortalError(
                f"{name} unpacks to over {LARGEST_UNPACKED_MB} MB, or to 100 times its size. Save it as CSV."
            )
        for part in (each for each in parts if each.filename.endswith(".xml")):
            content = archive.read(part)
            if b"<!DOCTYPE" in content or b"<!ENTITY" in content:
                raise PortalError(f"{name} declares XML entities, which no workbook needs.")
            if part.filename.startswith("xl/worksheets/") and (cell := _UNWORKED_FORMULA.search(content)):
                raise PortalError(
                    f"{name}: cell {cell[1].decode()} has a formula with no result. "
                    "Open it in Excel, and save it."
                )


def _rows(sheet: Any, most_columns: int) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs write the wrong ones, which would cut rows off.
    for number, cells in enumerate(sheet.iter_rows()):
        if number > _MOST_ROWS:
            raise ValueError("more rows than Excel allows")
        yield [
            _text(cell.value, cell.number_format or "") if cell.value is not None else ""
            for cell in cells[: most_columns + 1]
        ]


def _text(value: object, form: str) -> str:
    if isinstance(value, datetime):
        moment = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        return (
            moment.isoformat(" ") if moment.time() != time.min or "h" in form.lower() else str(moment.date())
        )
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        figure = Decimal(value if isinstance(value, int) else f"{value:.15g}")  # Excel keeps 15 digits.
        if "%" in form:
            return f"{(figure * 100).normalize():f}%"
        return f"{figure:f}".zfill(len(form) if re.fullmatch("0+", form) else 0)
    return value.isoformat() if isinstance(value, date | time) else str(value)
