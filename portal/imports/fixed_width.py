"""Files whose values stand at fixed positions in each line, read by a saved layout."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from itertools import pairwise

from sqlalchemy import select

from portal.core.errors import InvalidValue, PortalError
from portal.district.instance import Step
from portal.imports.columns import Column, Record
from portal.imports.enums import CellType, DateOrder, ImportKind
from portal.imports.tables import Layout
from portal.language.phrases import alternatives

_SPAN = re.compile(r"([0-9]{1,4})(?: ?(?:-|–|to) ?([0-9]{1,4}))?")
_BARE_DIGITS = re.compile(r"(?P<leading_sign>-?)(?P<digits>[0-9]+)(?P<trailing_sign>-?)")
_WITH_IMPLIED_DECIMALS = (CellType.MONEY, CellType.USAGE)


def parse_span(text: str) -> str:
    """Return a span as `1-10`: counting from one, with both ends."""
    if found := _SPAN.fullmatch(text.strip()):
        first = int(found[1])
        last = int(found[2] or first)
        if 1 <= first <= last:
            return f"{first}-{last}"
    raise InvalidValue("must be a first and a last position, such as 1-10")


def layouts(step: Step) -> Sequence[Layout]:
    return step.db.scalars(select(Layout).order_by(Layout.name)).all()


def layout_named(step: Step, name: str, kind: ImportKind) -> Layout:
    layout = step.db.get(Layout, name)
    if layout is None or layout.kind != kind:
        known = [other.name for other in layouts(step) if other.kind == kind]
        advice = f"Use {alternatives(known)}." if known else "Make one in the office, under Imports."
        raise PortalError(f"There is no layout for {kind} called '{name}'. {advice}")
    return layout


def save_layout(step: Step, layout: Layout) -> None:
    """Save a layout, in place of any of its name. If two spans overlap, the error names the later column."""
    slices = _slices(layout.spans)
    left_to_right = sorted(slices, key=lambda name: slices[name].start)
    for left, right in pairwise(left_to_right):
        if slices[right].start < slices[left].stop:
            raise InvalidValue("overlaps another field", right)
    step.db.merge(layout)


def records(text: str, name: str, layout: Layout, columns: Sequence[Column]) -> Iterator[Record]:
    """Yield a header made of the layout's columns, and then each line that holds data."""
    slices = _slices(layout.spans)
    cell_types = {column.name: column.holds for column in columns}
    yield Record(0, list(slices))
    for number, line in enumerate(text.split("\n"), start=1):
        if number <= layout.skip_lines or not line.startswith(layout.line_start) or not line.strip():
            continue
        if "\t" in line:
            raise PortalError(f"{name}, row {number}: it has a tab, so its positions cannot be counted.")
        cells = []
        for column_name, span in slices.items():
            cell_type = cell_types.get(column_name, CellType.TEXT)
            if cell_type in _WITH_IMPLIED_DECIMALS and _is_cut_short(line, span):
                raise PortalError(f"{name}, row {number}: the line ends in the middle of its {column_name}.")
            cells.append(_as_in_a_table(line[span].strip(), cell_type, layout))
        yield Record(number, cells)


def _slices(spans: Mapping[str, str]) -> dict[str, slice]:
    slices = {}
    for name, span in spans.items():
        first, last = span.split("-")
        slices[name] = slice(int(first) - 1, int(last))
    return slices


def _is_cut_short(line: str, span: slice) -> bool:
    """A figure that is padded on the left must reach its last position."""
    cell = line[span]
    is_padded = cell.startswith(("0", " ")) and bool(cell.strip())
    return is_padded and len(line) < span.stop


def _as_in_a_table(text: str, cell_type: CellType, layout: Layout) -> str:
    if cell_type in _WITH_IMPLIED_DECIMALS:
        return _with_decimal_point(text, layout.decimals)
    if cell_type is CellType.DATE and text.isdecimal():
        return _as_iso_date(text, layout.date_order)
    return text


def _with_decimal_point(text: str, decimals: int) -> str:
    figure = _BARE_DIGITS.fullmatch(text)
    if figure is None:
        return text
    sign = figure["leading_sign"] or figure["trailing_sign"]
    return f"{sign}{Decimal(figure['digits']).scaleb(-decimals):f}"


def _as_iso_date(digits: str, order: DateOrder) -> str:
    if len(digits) == len(order):
        with suppress(ValueError):
            return str(datetime.strptime(digits, order.strptime_format).date())  # noqa: DTZ007
    if int(digits) == 0:
        return ""
    return f"{digits} as {order}"  # The date's parser refuses it, in those words.
