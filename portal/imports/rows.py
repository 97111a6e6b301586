"""Reads typed values from a row, and gathers what is wrong with a whole file into one message."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from portal.core.errors import InvalidValue, PortalError
from portal.core.wording import count
from portal.imports.sheet import Column, Sheet, SheetRow

T = TypeVar("T")
_LONGEST_VALUE = 300
_PROBLEMS_SHOWN = 20

ACCOUNT_SPELLINGS = "account number,account id,acct,acct number,customer number,member number"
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
        raise InvalidValue(str(error), column) from None


def required(row: SheetRow, column: str, parse: Callable[[str], T]) -> T:
    value = optional(row, column, parse)
    if value is None:
        raise InvalidValue("is needed", column)
    return value


def text_of(row: SheetRow, column: str) -> str:
    return optional(row, column, str) or ""


@dataclass
class Outcome:
    """What an import did, and what it has to say."""

    sheet: Sheet
    added: int = 0
    warnings: list[str] = field(default_factory=list)
    problems: dict[int, str] = field(default_factory=dict)
    held: list[tuple[str, str]] = field(default_factory=list)  # Account number and cause.

    @contextmanager
    def checking(self, row: SheetRow) -> Iterator[None]:
        """Notes a bad value and goes on, so that the clerk can fix them all at once."""
        try:
            yield
        except InvalidValue as error:
            value = row.cells.get(error.field or "", "")
            subject = f"'{value[:60]}'" if value else "is blank, but it"
            self.problems.setdefault(
                row.number, f"row {row.number}, column {error.field}: {subject} {error}."
            )

    def warn(self, row: SheetRow, text: str) -> None:
        self.warnings.append(f"Row {row.number}: {text}")

    def stop_if_wrong(self) -> None:
        if not self.problems:
            return
        lines = [self.problems[number] for number in sorted(self.problems)[:_PROBLEMS_SHOWN]]
        if more := len(self.problems) - len(lines):
            lines.append(f"and {count(more, 'more row')}.")
        raise PortalError("\n  ".join([f"Nothing was imported from {self.sheet.name}:", *lines]))
