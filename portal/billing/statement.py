"""An account's bills and running statement: all of it for staff, and their own time for an occupant."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import dropwhile, islice, takewhile
from typing import NamedTuple

from sqlalchemy import select

from portal.accounts.tables import Occupancy
from portal.billing.tables import Bill
from portal.core.errors import NotFound
from portal.district.instance import Step
from portal.ledger.allocation import EXTRA_KINDS, OpenItems, allocate_payments
from portal.ledger.balances import entries_of
from portal.ledger.tables import Entry


class Row(NamedTuple):
    entry: Entry
    day: date
    balance_cents: int
    bill: Bill | None
    is_reversed: bool


@dataclass(frozen=True)
class Statement:
    rows: list[Row]  # Newest first.
    brought_forward_cents: int
    standing: OpenItems
    _entries: Sequence[Entry]  # The whole account's, with those that the viewer may not see.

    def open_items_at(self, moment: datetime) -> OpenItems:
        return allocate_payments(self._entries, moment)

    @property
    def bills(self) -> list[Bill]:
        return [row.bill for row in self.rows if row.bill and not row.is_reversed]

    @property
    def recent(self) -> list[Row]:
        return list(islice((row for row in self.rows if row.entry.kind != "instalment"), 3))

    def cancellation_of(self, bill: Bill) -> Entry | None:
        return next((row.entry for row in self.rows if row.entry.reverses_id == bill.entry_id), None)

    @property
    def payments(self) -> list[Row]:
        return [row for row in self.rows if row.entry.kind == "payment"]


def is_on_statement(kind: str, amount_cents: int) -> bool:
    """A deposit is in the books but changes nothing that the member owes."""
    return amount_cents != 0 or kind == "bill"


def statement_of(step: Step, account_id: int, viewer: Occupancy | None = None) -> Statement:
    entries = entries_of(step, account_id)
    if (bills := step.ahead.get((Bill, account_id))) is None:
        bills = {
            bill.entry_id: bill for bill in step.db.scalars(select(Bill).filter_by(account_id=account_id))
        }
    seen = _seen_by(step, viewer, entries, bills)
    reversed_ids = {entry.reverses_id for entry in entries}
    balance = brought_forward = sum(e.amount_cents for e in entries) - sum(e.amount_cents for e in seen)
    rows, day_of = [], step.calendar.day_of
    for entry in seen:
        balance += entry.amount_cents
        if is_on_statement(entry.kind, entry.amount_cents):
            rows.append(
                Row(entry, day_of(entry.effective_at), balance, bills.get(entry.id), entry.id in reversed_ids)
            )
    return Statement(rows[::-1], brought_forward, allocate_payments(entries), entries)


def charges_since_last_bill(statement: Statement, bill: Bill) -> list[Entry]:
    """Fees and other charges that were posted between this bill and the one before it."""
    rows = dropwhile(lambda row: row.bill is not bill, statement.rows)
    between = takewhile(lambda row: row.bill is None or row.is_reversed, islice(rows, 1, None))
    return [row.entry for row in between if row.entry.kind in EXTRA_KINDS and not row.is_reversed][::-1]


def visible_bill_or_404(step: Step, viewer: Occupancy, bill_id: int) -> Bill:
    bill = step.db.get(Bill, bill_id)
    if bill is None or bill.account_id != viewer.account_id or not viewer.sees_period_from(bill.starts_on):
        raise NotFound("There is no such bill.")
    return bill


def _seen_by(
    step: Step, viewer: Occupancy | None, entries: Sequence[Entry], bills: dict[int, Bill]
) -> Sequence[Entry]:
    if viewer is None or viewer.starts_on is None:
        return entries
    since = step.calendar.at(viewer.starts_on)
    hidden = {entry.id for entry in entries if entry.effective_at < since}
    hidden |= {entry_id for entry_id, bill in bills.items() if not viewer.sees_period_from(bill.starts_on)}
    return [entry for entry in entries if entry.id not in hidden and entry.reverses_id not in hidden]
