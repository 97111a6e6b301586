"""An account's bills and running statement: all of it for staff, and their own time for an occupant."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from sqlalchemy import bindparam, select

from portal.accounts.receivers import BillDates, receives
from portal.accounts.tables import Account, Occupancy
from portal.billing.own_entries import entries_seen_by
from portal.billing.tables import Bill
from portal.core.calendar import Calendar
from portal.core.errors import NotFound
from portal.district.instance import Step
from portal.language.phrases import phrase
from portal.ledger.allocation import OpenItems
from portal.ledger.enums import EntryKind
from portal.ledger.values import EntryValue
from portal.snapshots.account import AccountSnapshot
from portal.snapshots.loading import load_snapshot, load_snapshots

_BILLS = select(Bill).where(Bill.account_id.in_(bindparam("account_ids", expanding=True)))
_BILL_DATES = select(Bill.id, Bill.dated_on, Bill.starts_on, Bill.ends_on, Bill.entry_id).where(
    Bill.account_id == bindparam("account_id")
)


class Row(NamedTuple):
    entry: EntryValue
    day: date
    balance_cents: int
    bill: Bill | None
    is_reversed: bool


class RecentRow(NamedTuple):
    entry: EntryValue
    day: date
    bill_id: int | None


@dataclass(frozen=True)
class Statement:
    rows: list[Row]  # Newest first.
    brought_forward_cents: int
    snapshot: AccountSnapshot  # The whole account's, with entries that the viewer may not see.

    @property
    def open_items(self) -> OpenItems:
        return self.snapshot.open_items

    @property
    def bills(self) -> list[Bill]:
        """Those that have not been canceled, newest first."""
        return [row.bill for row in self.rows if row.bill and not row.is_reversed]

    @property
    def payments(self) -> list[Row]:
        return [row for row in self.rows if row.entry.kind == EntryKind.PAYMENT]

    def cancellation_of(self, bill: Bill) -> EntryValue | None:
        """That of a bill for $0.00 has no row."""
        return next((entry for entry in self.snapshot.entries if entry.reverses_id == bill.entry_id), None)


def is_on_statement(kind: EntryKind, amount_cents: int) -> bool:
    """Leave out what changes nothing that the member owes, such as an imported deposit. Any bill is shown."""
    return amount_cents != 0 or kind == EntryKind.BILL


def statement_of(step: Step, account_id: int, viewer: Occupancy | None = None) -> Statement:
    """Return the whole statement, or with a viewer only what that occupant may see."""
    snapshot = load_snapshot(step, step.db.get_one(Account, account_id))
    bills = _bills_by_account(step, [account_id])[account_id]
    return build_statement(step.calendar, snapshot, bills, viewer)


def statements_of(step: Step, accounts: Sequence[Account]) -> dict[int, Statement]:
    """Return whole statements by account id, in three queries."""
    bills = _bills_by_account(step, [account.id for account in accounts])
    return {
        snapshot.account.id: build_statement(step.calendar, snapshot, bills[snapshot.account.id])
        for snapshot in load_snapshots(step, accounts)
    }


def build_statement(
    calendar: Calendar, snapshot: AccountSnapshot, bills: Sequence[Bill], viewer: Occupancy | None = None
) -> Statement:
    bill_by_entry_id = {bill.entry_id: bill for bill in bills}
    visible = entries_seen_by(calendar, viewer, snapshot.entries, bill_by_entry_id)
    reversed_ids = {entry.reverses_id for entry in snapshot.entries}
    brought_forward_cents = _total_cents(snapshot.entries) - _total_cents(visible)
    balance_cents = brought_forward_cents
    rows = []
    for entry in visible:
        balance_cents += entry.amount_cents
        if is_on_statement(entry.kind, entry.amount_cents):
            day = calendar.day_of(entry.effective_at)
            bill = bill_by_entry_id.get(entry.id)
            rows.append(Row(entry, day, balance_cents, bill, is_reversed=entry.id in reversed_ids))
    rows.reverse()
    return Statement(rows, brought_forward_cents, snapshot)


def recent_rows(step: Step, snapshot: AccountSnapshot, viewer: Occupancy, how_many: int) -> list[RecentRow]:
    """Return the newest rows of the viewer's statement, less installments, without loading the bills."""
    bill_ids = {}
    bill_dates = {}
    bills = step.db.connection().execute(_BILL_DATES, {"account_id": viewer.account_id}).all()
    for bill_id, dated_on, starts_on, ends_on, entry_id in bills:
        bill_ids[entry_id] = bill_id
        bill_dates[entry_id] = BillDates(dated_on, starts_on, ends_on, entry_id)
    rows: list[RecentRow] = []
    for entry in reversed(entries_seen_by(step.calendar, viewer, snapshot.entries, bill_dates)):
        if len(rows) == how_many:
            break
        if entry.kind != EntryKind.INSTALLMENT and is_on_statement(entry.kind, entry.amount_cents):
            rows.append(RecentRow(entry, step.calendar.day_of(entry.effective_at), bill_ids.get(entry.id)))
    return rows


def bill_and_reader_or_404(step: Step, places: Sequence[Occupancy], bill_id: int) -> tuple[Bill, Occupancy]:
    """Open a bill as the first of one person's places that receives it: a tenant may since have bought."""
    bill = step.db.get(Bill, bill_id)
    for occupancy in places:
        if bill and bill.account_id == occupancy.account_id and receives(occupancy, bill):
            return bill, occupancy
    raise NotFound(phrase("There is no such bill."))


def _bills_by_account(step: Step, account_ids: Sequence[int]) -> defaultdict[int, list[Bill]]:
    bills = defaultdict(list)
    for bill in step.db.scalars(_BILLS, {"account_ids": account_ids}):
        bills[bill.account_id].append(bill)
    return bills


def _total_cents(entries: Sequence[EntryValue]) -> int:
    return sum(entry.amount_cents for entry in entries)
