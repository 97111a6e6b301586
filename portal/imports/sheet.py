"""Gives a table's cells their meaning: which column is which, and which rows are not data."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from portal.core.errors import InvalidValue, PortalError
from portal.core.money import dollars
from portal.core.parsing import clean_text, parse_cents
from portal.imports.columns import Column, candidates, header_key, unit_in
from portal.imports.grids import Grid, stray_quote
from portal.language.phrases import series

_TOTALS = re.compile(r"(grand |batch |report )?totals?\b.{0,30}|sum:?", re.IGNORECASE)
_FREE_TEXT = re.compile(r"ref.*|.*number|notes?|memo|comments?")
_SPLIT_NUMBER = re.compile(r"\$?[1-9]\d{0,2},(\d{3}\.\d+|000)")
_KEPT_AS_TEXT = re.compile(r'="(.*)"|\'(\d.*)')  # The two ways to stop Excel dropping zeros.
_DECIMAL_COMMA = re.compile(r"\D*(\d+|\d{1,3}(\.\d{3})+),(\d{1,2}|\d{4,})\D*")
_NOT_WITH_A_DECIMAL_COMMA = re.compile(r"\.(?!\d{3}(\D|$))|,.*[.,]|^\D*[1-9]\d{0,2},\d{3}\D*$")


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
    notes: list[str] = field(default_factory=list)

    @property
    def unknown_headers(self) -> list[str]:
        return [text for index, text in enumerate(self.header) if text and index not in self.columns.values()]


def typed_sheet(rows: Mapping[int, Mapping[str, str]]) -> Sheet:
    """Rows from a form, so that what is keyed meets the same checks as what is imported."""
    names = list(dict.fromkeys(name for row in rows.values() for name in row))
    cleaned = {
        n: {name: text for name, cell in row.items() if (text := clean_text(cell))} for n, row in rows.items()
    }
    return Sheet(
        "the form",
        names,
        {name: n for n, name in enumerate(names)},
        [SheetRow(n, cells, []) for n, cells in cleaned.items()],
    )


def sheet_of(grid: Grid, columns: Sequence[Column], mapping: Mapping[str, int] | None = None) -> Sheet:
    """`mapping` has each column's position. Without one, the headers decide."""
    positions = dict(mapping) if mapping else _by_headers(grid, columns)
    if missing := [column.name for column in columns if column.is_required and column.name not in positions]:
        found = ", ".join(grid.header)[:200]
        raise PortalError(f"{grid.name} has no column for {series(missing)}. Its header row has: {found}")
    rows = [
        _row(grid, number, written, positions)
        for number, written in grid.records
        if written[0].strip() != grid.header[0]
        or [clean_text(cell) for cell in written[: len(grid.header)]] != grid.header
    ]
    sheet = Sheet(grid.name, grid.header, positions, rows, list(grid.notes))
    present = [each for each in columns if each.name in positions]
    if grid.separator in (";", "\t", "|"):
        _read_decimal_commas(
            rows, [each.name for each in present if each.holds in ("money", "number", "usage")]
        )
    _drop_totals(sheet, present)
    for unit in filter(
        None, (unit_in(grid.header[positions[each.name]]) for each in present if each.holds == "usage")
    ):
        for row in rows:
            row.cells.setdefault("unit", unit)
    return sheet


def guess_mapping(grid: Grid, columns: Sequence[Column]) -> dict[str, int]:
    return {each.name: best[0] for each in columns if len(best := candidates(grid.header, each)) == 1}


def _by_headers(grid: Grid, columns: Sequence[Column]) -> dict[str, int]:
    for column in columns:
        if len(best := candidates(grid.header, column)) > 1:
            twins = series(f"'{grid.header[index]}'" for index in best)
            raise PortalError(
                f"{grid.name}: the columns {twins} could each be {column.name}. Rename or remove one."
            )
    return guess_mapping(grid, columns)


def _read_decimal_commas(rows: Sequence[SheetRow], names: Sequence[str]) -> None:
    """Only where one figure can be read in no other way, and none contradicts it."""
    figures = [row.cells[name] for row in rows for name in names if name in row.cells]
    if any(map(_DECIMAL_COMMA.fullmatch, figures)) and not any(
        map(_NOT_WITH_A_DECIMAL_COMMA.search, figures)
    ):
        for row in rows:
            row.cells.update(
                {
                    name: row.cells[name].replace(".", "").replace(",", ".")
                    for name in names
                    if name in row.cells
                }
            )


def _drop_totals(sheet: Sheet, columns: Sequence[Column]) -> None:
    """Only a last row can be a totals row: one that says so, or one that holds nothing but the right sums."""
    if not sheet.rows:
        return
    *rows, last = sheet.rows
    filled = [cell.strip() for cell in last.written if cell.strip()]
    labels = [cell for cell in filled if re.search(r"[a-z]{3}|\d[-/]\d", cell, re.IGNORECASE)]
    sums = {}
    for name in (each.name for each in columns if each.holds == "money" and each.name in last.cells):
        with suppress(InvalidValue):
            sums[name] = (
                parse_cents(last.cells[name]),
                sum(parse_cents(row.cells.get(name, "0")) for row in rows),
            )
    is_labeled = len(labels) == 1 and labels[0] == filled[0] and _TOTALS.fullmatch(labels[0])
    is_whole = all(each.name in last.cells for each in columns if each.is_required)
    if is_labeled and is_whole and not re.fullmatch(r"(\w+ )?(totals?|sum)\W*", labels[0], re.IGNORECASE):
        return  # Such as the account of Total Auto Care.
    if is_labeled or (
        rows and len(sums) == len(filled) and all(said == added for said, added in sums.values())
    ):
        sheet.rows.pop()
        for name, (said, added) in sums.items():
            if said != added:
                sheet.notes.append(
                    f"The totals row says {dollars(said)} for {name}, "
                    f"but the rows add up to {dollars(added)}."
                )


def _row(grid: Grid, number: int, written: list[str], positions: dict[str, int]) -> SheetRow:
    name, header, separator = grid.name, grid.header, grid.separator
    if extra := "".join(written[len(header) :]).strip():
        advice = (
            f"A value that has a {separator!r} in it needs quotation marks around it."
            if separator
            else "Give that column a header."
        )
        raise PortalError(f"{name}, row {number}: '{extra[:40]}' is beyond the last column. {advice}")
    written = (written + [""] * len(header))[: len(header)]
    if separator and any(
        "\n" in cell and cell.count(separator) >= max(len(header) - 1, 1) for cell in written
    ):
        raise stray_quote(name, number)  # It has swallowed the rows that follow.
    for first, rest, heading in (
        zip(written, written[1:], header[1:], strict=False) if separator == "," else ()
    ):
        if _FREE_TEXT.fullmatch(header_key(heading)) and _SPLIT_NUMBER.fullmatch(f"{first},{rest}"):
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
