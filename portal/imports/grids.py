"""Finds the table in a file of any form: its header, and the rows under it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from portal.core.errors import PortalError
from portal.core.files import decode
from portal.core.parsing import clean_text
from portal.imports import fixed_width, green_button, meter_systems, workbooks
from portal.imports.columns import Column, candidates
from portal.imports.tables import Layout
from portal.language.phrases import series

MOST_ROWS, MOST_COLUMNS = 1_000_000, 500
NO_HEADER = "a table with no header"
_FIGURE = re.compile(r"[-$(]*\d[\d.,/:() -]*")
_SEPARATORS = ",;\t|"
_HEADER_WITHIN_ROWS = 30
Record = tuple[int, list[str]]  # The row's number, as a spreadsheet counts, and its cells.


@dataclass(frozen=True)
class Source:
    data: bytes
    name: str
    kind: str = ""  # Of import. A meter system's file can hold both reads and intervals.
    layout: Layout | None = None
    meter: str = ""  # For a file that names none.


@dataclass(frozen=True)
class Grid:
    name: str
    header: list[str]
    records: list[Record]
    form: str = ""  # In words, for a file that was not a plain table.
    separator: str = ""
    notes: list[str] = field(default_factory=list)


def find_grid(source: Source, columns: Sequence[Column], most_rows: int | None = None) -> Grid:
    """`most_rows` stops early, for a preview."""
    name, notes = source.name, list[str]()
    if source.data.startswith(b"PK\x03\x04"):
        return _in_workbook(source, columns, most_rows)
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise PortalError(
            f"{name} is an old Excel workbook, or has a password. Save it as .xlsx or CSV, with none."
        )
    if not (text := decode(source.data, name)).strip():
        raise PortalError(f"{name} is empty.")
    if text.count("\n") > 2 * MOST_ROWS and not green_button.is_xml(text):
        raise _too_many(name)
    separator = ""
    if source.layout:
        form = f"Fixed width: {source.layout.name}"
        records = fixed_width.records(text, name, source.layout, columns)
    elif green_button.is_xml(text):
        form, records = "Green Button", green_button.records(text, name, source.kind, source.meter, notes)
    elif meter_systems.is_cmep(text):
        form, records = "Sensus CMEP", meter_systems.cmep_records(text, name, source.kind, notes)
    else:
        separator = max(
            _SEPARATORS,
            key=lambda each: (_best_header(_loosely(text, each), columns)[0], text[:2000].count(each)),
        )
        skipped = _best_header(_loosely(text, separator), columns)[1]
        form, records = "", islice(_delimited(text, name, separator), skipped, None)
    return _grid(source, columns, records, most_rows, form, separator, notes)


def _grid(
    source: Source,
    columns: Sequence[Column],
    records: Iterable[Record],
    most_rows: int | None,
    form: str,
    separator: str,
    notes: list[str],
) -> Grid:
    filled: Iterator[Record] = (each for each in records if "".join(each[1]).strip())
    first = next(filled, (0, []))
    header = [clean_text(cell) for cell in first[1]]
    while header and not header[-1]:
        header.pop()
    if (
        first[1]
        and not form
        and sum(bool(_FIGURE.fullmatch(each)) for each in header)
        > sum(bool(candidates(header, each)) for each in columns)
    ):
        filled, form = chain([first], filled), NO_HEADER
        header = [f"Column {n}" for n in range(1, len(first[1]) + 1)]
    if len(header) > MOST_COLUMNS:
        raise PortalError(f"{source.name} has over {MOST_COLUMNS} columns.")
    if len(rows := list(islice(filled, most_rows or MOST_ROWS + 1))) > MOST_ROWS:
        raise _too_many(source.name)
    if source.kind == "intervals" and meter_systems.is_beacon(header):
        form, (header, rows) = "Badger BEACON", meter_systems.beacon_intervals(header, rows)
    return Grid(source.name, header, rows, form, separator, notes)


def _in_workbook(source: Source, columns: Sequence[Column], most_rows: int | None) -> Grid:
    with workbooks.sheets_of(source.data, source.name, MOST_COLUMNS) as sheets:
        starts = {title: list(islice(rows, _HEADER_WITHIN_ROWS)) for title, rows in sheets.items()}
        found = {
            title: _best_header(start, columns) for title, start in starts.items() if any(map(any, start))
        }
        if not found:
            raise PortalError(f"{source.name} is empty.")
        needed = [each for each in columns if each.is_required]
        whole = [
            title
            for title, (_, at) in found.items()
            if all(candidates(starts[title][at], each) for each in needed)
        ]
        if len(whole) > 1:
            titles = series(f"'{each}'" for each in whole)
            raise PortalError(
                f"{source.name}: the sheets {titles} could each be the one to import. "
                "Save that one by itself."
            )
        title = whole[0] if whole else max(found, key=lambda each: found[each][0])
        notes = [f"Only the sheet '{title}' was read."] if len(found) > 1 else []
        records = islice(enumerate(chain(starts[title], sheets[title]), start=1), found[title][1], None)
        return _grid(source, columns, records, most_rows, "", "", notes)


def _best_header(rows: Sequence[Sequence[str]], columns: Sequence[Column]) -> tuple[tuple[int, int], int]:
    """How good it is, and its index.

    It names the most known columns or, failing that, is the first full row.
    """

    def score(cells: Sequence[str]) -> tuple[int, int]:
        named = sum(bool(candidates(cells[:MOST_COLUMNS], column)) for column in columns)
        return named if named > 1 else 0, sum(bool(cell.strip()) for cell in cells) if named > 1 else _width(
            cells
        )

    return max(
        ((score(cells), index) for index, cells in enumerate(rows)),
        key=lambda each: each[0],
        default=((0, 0), 0),
    )


def _width(cells: Sequence[str]) -> int:
    """With no header to go by, a row of three values is data, and must not be skipped for a wider one."""
    return min(sum(bool(cell.strip()) for cell in cells), 3)


def _loosely(text: str, separator: str) -> list[list[str]]:
    return list(
        islice(
            csv.reader(io.StringIO(text[:100_000]), delimiter=separator, skipinitialspace=True),
            _HEADER_WITHIN_ROWS,
        )
    )


def _delimited(text: str, name: str, separator: str) -> Iterator[Record]:
    tidy = re.sub(rf'(?<=") +(?=[{separator}]|$)', "", text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(tidy), delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            yield number, cells
    except csv.Error:
        raise stray_quote(name, number + 1) from None


def stray_quote(name: str, number: int) -> PortalError:
    return PortalError(f"{name}, row {number}: a quotation mark is not closed, or has text after it.")


def _too_many(name: str) -> PortalError:
    return PortalError(f"{name} has over {MOST_ROWS:,} rows. Split it into smaller files.")
