"""Files whose values stand at fixed positions in each line, read by a saved layout."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import pairwise

from sqlalchemy import select

from portal.core.errors import InvalidValue, PortalError
from portal.district.instance import Step
from portal.imports.columns import Column
from portal.imports.tables import Layout
from portal.language.phrases import alternatives

DATE_ORDERS = {"YYYYMMDD": "%Y%m%d", "MMDDYYYY": "%m%d%Y", "MMDDYY": "%m%d%y", "YYMMDD": "%y%m%d"}


def parse_span(text: str) -> str:
    """`1-10`, counting from one, with both ends."""
    found = re.fullmatch(r"([0-9]{1,4})(?: ?(?:-|–|to) ?([0-9]{1,4}))?", text.strip())
    if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
        raise InvalidValue("must be a first and a last position, such as 1-10")
    return f"{int(found[1])}-{int(found[2] or found[1])}"


def layouts(step: Step) -> Sequence[Layout]:
    return step.db.scalars(select(Layout).order_by(Layout.name)).all()


def layout_named(step: Step, name: str, kind: str) -> Layout:
    if (layout := step.db.get(Layout, name)) is None or layout.kind != kind:
        known = [each.name for each in layouts(step) if each.kind == kind]
        advice = f"Use {alternatives(known)}." if known else "Make one in the office, under Imports."
        raise PortalError(f"There is no layout for {kind} called '{name}'. {advice}")
    return layout


def save_layout(step: Step, layout: Layout) -> None:
    for (_, before), (name, after) in pairwise(
        sorted(_slices(layout.spans).items(), key=lambda each: each[1].start)
    ):
        if after.start < before.stop:
            raise InvalidValue("overlaps another field", f"at_{name}")
    step.db.merge(layout)


def records(
    text: str, name: str, layout: Layout, columns: Sequence[Column]
) -> Iterator[tuple[int, list[str]]]:
    slices, holds = _slices(layout.spans), {each.name: each.holds for each in columns}
    yield 0, list(slices)
    for number, line in enumerate(text.split("\n"), start=1):
        if number > layout.skip_lines and line.startswith(layout.line_start) and line.strip():
            if "\t" in line:
                raise PortalError(f"{name}, row {number}: it has a tab, so its positions cannot be counted.")
            cells = []
            for column, span in slices.items():
                cell = line[span]
                # Figures are padded on the left, so one that stops short of its last position has been cut.
                if (
                    holds.get(column) in ("money", "usage")
                    and cell[:1] in "0 "
                    and cell.strip()
                    and len(line) < span.stop
                ):
                    raise PortalError(f"{name}, row {number}: the line ends in the middle of its {column}.")
                cells.append(_value(cell.strip(), holds.get(column, ""), layout))
            yield number, cells


def _slices(spans: Mapping[str, str]) -> dict[str, slice]:
    return {name: slice(int(span.split("-")[0]) - 1, int(span.split("-")[1])) for name, span in spans.items()}


def _value(text: str, holds: str, layout: Layout) -> str:
    if holds in ("money", "usage") and (figure := re.fullmatch(r"(-?)([0-9]+)(-?)", text)):
        return f"{figure[1] or figure[3]}{Decimal(figure[2]).scaleb(-layout.decimals):f}"
    if holds == "date" and text.isdecimal():
        try:
            if len(text) == len(layout.date_order):
                return str(datetime.strptime(text, DATE_ORDERS[layout.date_order]).date())  # noqa: DTZ007
        except ValueError:
            pass
        return (
            "" if not int(text) else f"{text} as {layout.date_order}"
        )  # The date's reader refuses it, in those words.
    return text
