"""Finds the table in a delimited text file: its separator, its header, and the rows that hold data."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from portal.core.errors import PortalError
from portal.core.parsing import clean_text
from portal.core.wording import series

_SEPARATORS = ",;\t|"
_HEADER_WITHIN_ROWS = 30
_TOTALS = re.compile(r"(grand |batch )?totals?\b.{0,30}|sum:?", re.IGNORECASE)
_FREE_TEXT = re.compile(r"ref.*|.*number|notes?|memo|comments?")
_SPLIT_NUMBER = re.compile(r"\$?[1-9]\d{0,2},(\d{3}\.\d+|000)")
_KEPT_AS_TEXT = re.compile(r'="(.*)"|\'(\d.*)')  # The two ways to stop Excel dropping zeros.


@dataclass(frozen=True)
class Column:
    name: str
    spellings: str = ""  # Other headers for it, separated by commas.
    is_required: bool = False

    def rank(self, header: str) -> int | None:
        """0 for the column's own name, 1 for another spelling, None for some other column."""
        if _key(header) == _key(self.name):
            return 0
        return 1 if self.spellings and _key(header) in map(_key, self.spellings.split(",")) else None


@dataclass(frozen=True)
class SheetRow:
    number: int  # As a spreadsheet counts rows.
    cells: dict[str, str]  # By column name, cleaned, without the blank ones.
    written: list[str]


@dataclass(frozen=True)
class Sheet:
    name: str
    header: list[str]
    columns: dict[str, int]
    rows: list[SheetRow]

    @property
    def unknown_headers(self) -> list[str]:
        return [text for index, text in enumerate(self.header) if text and index not in self.columns.values()]


def read_sheet(text: str, name: str, columns: Sequence[Column]) -> Sheet:
    if not text.strip():
        raise PortalError(f"{name} is empty.")
    _, separator, header_row = max(_header_candidates(text, columns), key=lambda candidate: candidate[0])
    records = islice(_records(text, name, separator), header_row, None)
    header = [clean_text(cell) for cell in next(records)[1]]
    while header and not header[-1]:
        header.pop()
    positions = _positions(header, columns, name)
    rows = [
        _row(number, written, header, positions, name, separator)
        for number, written in _without_totals([row for row in records if "".join(row[1]).strip()])
        if [clean_text(cell) for cell in written[: len(header)]] != header
    ]
    return Sheet(name, header, positions, rows)


@lru_cache(maxsize=4096)
def _key(header: str) -> str:
    words = re.findall(r"[a-z0-9]+|#", re.sub(r"\((\$|usd|optional|required)\)", "", header.lower()))
    return "".join("number" if word in ("#", "no", "num", "nbr") else word for word in words)


def _header_candidates(text: str, columns: Sequence[Column]) -> Iterator[tuple[int, str, int]]:
    """How many columns each early row would name, under each separator."""
    start = text[:100_000]
    for separator in _SEPARATORS:
        reader = csv.reader(io.StringIO(start), delimiter=separator, skipinitialspace=True)
        for index, cells in enumerate(islice(reader, _HEADER_WITHIN_ROWS)):
            named = sum(any(column.rank(cell) is not None for cell in cells[:200]) for column in columns)
            yield named, separator, index


def _records(text: str, name: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    tidy = re.sub(rf'(?<=") +(?=[{separator}]|$)', "", text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(tidy), delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            yield number, cells
    except csv.Error:
        raise _stray_quote(name, number + 1) from None


def _stray_quote(name: str, number: int) -> PortalError:
    return PortalError(f"{name}, row {number}: a quotation mark is not closed, or has text after it.")


def _positions(header: list[str], columns: Sequence[Column], name: str) -> dict[str, int]:
    positions = {}
    for column in columns:
        ranks = {index: rank for index, text in enumerate(header) if (rank := column.rank(text)) is not None}
        best = [index for index, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1:
            twins = series(f"'{header[index]}'" for index in best)
            raise PortalError(
                f"{name}: the columns {twins} could each be {column.name}. Rename or remove one."
            )
        if best:
            positions[column.name] = best[0]
    if missing := [column.name for column in columns if column.is_required and column.name not in positions]:
        found = ", ".join(header)[:200]
        raise PortalError(f"{name} has no column for {series(missing)}. Its header row has: {found}")
    return positions


def _without_totals(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """Only a last row can be a totals row, and only one that leaves most of its cells blank."""
    if rows:
        filled = [cell.strip() for cell in rows[-1][1] if cell.strip()]
        has_words = any(re.search(r"[a-z]{3}|\d[-/]\d", cell, re.IGNORECASE) for cell in filled[1:])
        if _TOTALS.fullmatch(filled[0]) and not has_words:
            return rows[:-1]
    return rows


def _row(
    number: int, written: list[str], header: list[str], positions: dict[str, int], name: str, separator: str
) -> SheetRow:
    if extra := "".join(written[len(header) :]).strip():
        raise PortalError(
            f"{name}, row {number}: '{extra[:40]}' is beyond the last column. "
            f"A value that has a {separator!r} in it needs quotation marks around it."
        )
    written = (written + [""] * len(header))[: len(header)]
    if any("\n" in cell and cell.count(separator) >= max(len(header) - 1, 1) for cell in written):
        raise _stray_quote(name, number)  # It has swallowed the rows that follow.
    for first, rest, heading in zip(written, written[1:], header[1:], strict=False):
        if (
            separator == ","
            and _FREE_TEXT.fullmatch(_key(heading))
            and _SPLIT_NUMBER.fullmatch(f"{first},{rest}")
        ):
            raise PortalError(
                f"{name}, row {number}: '{first},{rest}' looks like one number split over two columns. "
                "Take out its comma, or put quotation marks around it."
            )
    cells = {}
    for column, index in positions.items():
        if text := clean_text(written[index].strip().replace("\n", ", ")):
            kept = _KEPT_AS_TEXT.fullmatch(text)
            cells[column] = kept[1] or kept[2] or "" if kept else text
    return SheetRow(number, cells, written)
