"""Reads typed values from a row, and gathers what is wrong with a whole file into one message."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from portal.core.errors import InvalidValue, PortalError
from portal.core.wording import count
from portal.imports.columns import Column
from portal.imports.sheet import Sheet, SheetRow

T = TypeVar("T")
_LONGEST_VALUE = 300
_PROBLEMS_SHOWN = 20

ACCOUNT_SPELLINGS = "account number,account id,acct,acct number,customer number,cust number,member number"
METER = Column("meter", "meter number,meter id,meter serial,meter serial number,serial number")


def optional(row: SheetRow, column: str, parse: Callable[[str], T]) -> T | None:
    text = row.cells.get(column)
    if not text:
        return None
    try:
        if len(text) > _LONGEST_VALUE:
            raise InvalidValue(f"is over {_LONGEST_VALUE} characters long")
        return parse(text)
    except InvalidValue as error:
        raise error.about(column) from None


def required(row: SheetRow, column: str, parse: Callable[[str], T]) -> T:
    value = optional(row, column, parse)
    if value is None:
        raise InvalidValue("is needed", column)
    return value


def text_of(row: SheetRow, column: str) -> str:
    return optional(row, column, str) or ""


class BadRows(PortalError):
    def __init__(self, name: str, errors: dict[int, InvalidValue], lines: list[str]) -> None:
        shown = lines[:_PROBLEMS_SHOWN]
        more = [f"and {count(len(errors) - len(shown), 'more row')}."] if len(errors) > len(shown) else []
        super().__init__("\n  ".join([f"Nothing was imported from {name}:", *shown, *more]))
        self.errors, self.lines = errors, lines


@dataclass
class Outcome:
    """What an import did, and what it has to say."""

    sheet: Sheet
    is_typed: bool = False
    added: int = 0
    warnings: list[str] = field(default_factory=list)
    problems: dict[int, tuple[InvalidValue, str]] = field(default_factory=dict)  # By row, with the value.
    total_cents: int = 0  # Of the payments or balances.
    advice: str = ""  # Added when a meter is not found.
    on_row: Callable[[int], None] | None = None
    held: list[tuple[str, str]] = field(default_factory=list)  # Account number and cause.

    @contextmanager
    def checking(self, row: SheetRow) -> Iterator[None]:
        """Notes a bad value and goes on, so that the clerk can fix them all at once."""
        if self.on_row:
            self.on_row(row.number)
        try:
            yield
        except InvalidValue as error:
            self.problems.setdefault(row.number, (error, row.cells.get(error.field or "", "")))

    def warn(self, row: SheetRow, text: str) -> None:
        self.warnings.append(f"Row {row.number}: {text}")

    def stop_if_wrong(self) -> None:
        if not self.problems:
            return
        lines = []
        for number in sorted(self.problems)[: 1 if self.advice else None]:
            error, value = self.problems[number]
            subject = f"'{value[:60]}'" if value else "is blank, but it"
            advice = self.advice * (error.field == "meter")
            lines.append(f"row {number}, column {error.field}: {subject} {error}. {advice}".strip())
        raise BadRows(self.sheet.name, {number: error for number, (error, _) in self.problems.items()}, lines)
