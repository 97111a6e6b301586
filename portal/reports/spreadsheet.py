"""Writes CSV that a spreadsheet cannot mistake for a formula."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import TextIO

_PLAIN_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")  # Phone numbers too.


def write_csv(out: TextIO, rows: Iterable[Sequence[str]]) -> None:
    writer = csv.writer(out, lineterminator="\n")
    for row in rows:
        writer.writerow([_as_text(cell) for cell in row])


def _as_text(cell: str) -> str:
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@")) and not _PLAIN_NUMBER.fullmatch(cell)
    return f"'{cell}" if is_formula else cell
