"""Reads typed values from a row, and gathers what is wrong with a whole file into one error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from portal.core.errors import InvalidValue
from portal.imports.columns import METER, Column
from portal.imports.errors import BadRows
from portal.imports.sheet import Sheet, SheetRow

T = TypeVar("T")
_LONGEST_VALUE = 300
_LONGEST_VALUE_SHOWN = 60


def optional(row: SheetRow, column: Column, parse: Callable[[str], T]) -> T | None:
    """Parse a cell, or return None if it is blank. An error names the column."""
    text = row.cells.get(column.name)
    if not text:
        return None
    try:
        if len(text) > _LONGEST_VALUE:
            raise InvalidValue(f"is over {_LONGEST_VALUE} characters long")
        return parse(text)
    except InvalidValue as error:
        raise error.about(column.name) from None


def required(row: SheetRow, column: Column, parse: Callable[[str], T]) -> T:
    value = optional(row, column, parse)
    if value is None:
        raise InvalidValue("is needed", column.name)
    return value


def text_of(row: SheetRow, column: Column) -> str:
    return optional(row, column, str) or ""


class RowProblem(NamedTuple):
    error: InvalidValue
    value: str  # Of the cell that the error names.


class HeldBill(NamedTuple):
    """A bill that waits for someone to review a read."""

    account_number: str
    cause: str


@dataclass
class ImportOutcome:
    """What an import did, and what it has to say."""

    sheet: Sheet
    is_typed: bool = False  # The rows came from a form.
    added: int = 0
    warnings: list[str] = field(default_factory=list)
    problems: dict[int, RowProblem] = field(default_factory=dict)  # By row number.
    total_cents: int = 0  # Of the payments or balances.
    meter_advice: str = ""  # For a file whose rows all have the same meter. It is added if that is not found.
    on_row: Callable[[int], None] | None = None
    held: list[HeldBill] = field(default_factory=list)

    @contextmanager
    def checking(self, row: SheetRow) -> Iterator[None]:
        """End the block at a bad value, note it and go on, so that the clerk can fix them all at once."""
        if self.on_row:
            self.on_row(row.number)
        try:
            yield
        except InvalidValue as error:
            value = row.cells.get(error.field or "", "")
            self.problems.setdefault(row.number, RowProblem(error, value))

    def warn(self, row: SheetRow, text: str) -> None:
        self.warnings.append(f"Row {row.number}: {text}")

    def stop_if_wrong(self) -> None:
        """Raise `BadRows` if any row has a problem."""
        if not self.problems:
            return
        # Rows that share a meter share their problem, so the first speaks for all.
        listed = [min(self.problems)] if self.meter_advice else sorted(self.problems)
        errors = {number: problem.error for number, problem in self.problems.items()}
        raise BadRows(self.sheet.name, errors, [self._describe_problem(number) for number in listed])

    def _describe_problem(self, row_number: int) -> str:
        error, value = self.problems[row_number]
        subject = f"'{value[:_LONGEST_VALUE_SHOWN]}'" if value else "is blank, but it"
        line = f"row {row_number}, column {error.field}: {subject} {error}."
        if self.meter_advice and error.field == METER.name:
            return f"{line} {self.meter_advice}"
        return line
