"""A report as a table, which the screen and the CSV file both show, and its ties to the ledger."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import ColumnElement, func, select

from portal.accounts.tables import Account
from portal.core.calendar import DAY, MICROSECOND
from portal.core.money import plain_dollars
from portal.core.wording import plain_number
from portal.district.instance import Step
from portal.ledger.tables import Entry, Posting

Cell = str | int | Decimal | date | Account | None


@dataclass(frozen=True)
class Tie:
    """One of the report's totals, and the same figure added up again from the books' postings."""

    words: str
    report_cents: int
    ledger_cents: int


@dataclass(frozen=True)
class Report:
    headings: Sequence[
        str
    ]  # One that starts with $ is for cents, with # for a quantity, with * for long text.
    rows: Sequence[Sequence[Cell]]
    ties: Sequence[Tie]
    subtotals: Sequence[tuple[str, int]] = field(default_factory=list)
    has_total: bool = True

    @property
    def total(self) -> list[Cell]:
        cents = [
            sum_of(self.rows, n) if each.startswith("$") else None for n, each in enumerate(self.headings)
        ]
        return ["Total", *cents[1:]]

    def csv_rows(self) -> Iterator[Sequence[str]]:
        """With no totals, which other programs would take for a row."""
        yield [each.lstrip("$#*") for each in self.headings]
        for row in self.rows:
            yield [_plain(heading, cell) for heading, cell in zip(self.headings, row, strict=True)]


def sum_of(rows: Sequence[Sequence[Cell]], column: int) -> int:
    return sum(cell for row in rows if isinstance(cell := row[column], int))


def posted(step: Step, names: Sequence[str], *conditions: ColumnElement[bool]) -> int:
    """Debits less credits in these books, over the entries that meet the conditions."""
    query = select(func.sum(Posting.amount_cents)).join(Entry).where(Posting.book.in_(names), *conditions)
    return int(step.db.scalar(query) or 0)


def end_of(step: Step, day: date) -> datetime:
    return step.calendar.at(day + DAY) - MICROSECOND


def counts_in(step: Step, first_day: date, last_day: date) -> ColumnElement[bool]:
    return Entry.effective_at.between(step.calendar.at(first_day), end_of(step, last_day))


def _plain(heading: str, cell: Cell) -> str:
    if isinstance(cell, int | Decimal):
        return plain_dollars(int(cell)) if heading.startswith("$") else plain_number(cell)
    return cell.number if isinstance(cell, Account) else str(cell or "")
