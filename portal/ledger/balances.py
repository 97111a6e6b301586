"""Reads from the ledger. No balance is stored, so none can be stale."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime

from sqlalchemy import func, select

from portal.district.instance import Step
from portal.ledger.allocation import OpenItems, allocate_payments
from portal.ledger.tables import Entry, Posting


def entries_of(step: Step, account_id: int) -> Sequence[Entry]:
    return entries_by_account(step, [account_id])[account_id]


def entries_by_account(step: Step, account_ids: Sequence[int]) -> defaultdict[int, list[Entry]]:
    """Return each account's entries, oldest first. Code that only reads them is quicker with a snapshot."""
    query = select(Entry).where(Entry.account_id.in_(account_ids)).order_by(Entry.effective_at, Entry.id)
    entries = defaultdict(list)
    for entry in step.db.scalars(query):
        entries[entry.account_id].append(entry)
    return entries


def open_items_of(step: Step, account_id: int) -> OpenItems:
    return allocate_payments(entries_of(step, account_id))


def balances(step: Step, account_ids: Iterable[int] | None = None) -> defaultdict[int, int]:
    """Return the cents owed, by account id. A credit is negative."""
    query = select(Entry.account_id, func.sum(Entry.amount_cents)).group_by(Entry.account_id)
    if account_ids is not None:
        query = query.where(Entry.account_id.in_(account_ids))
    return defaultdict(int, {account_id: int(cents) for account_id, cents in step.db.execute(query)})


def balance_of(step: Step, account_id: int, as_of: datetime | None = None) -> int:
    query = select(func.sum(Entry.amount_cents)).where(Entry.account_id == account_id)
    if as_of:
        query = query.where(Entry.effective_at <= as_of)
    return int(step.db.scalar(query) or 0)


def balance_in_book(step: Step, account_id: int, book: str) -> int:
    query = select(func.sum(Posting.amount_cents)).join(Entry).where(Posting.book == book)
    return int(step.db.scalar(query.where(Entry.account_id == account_id)) or 0)
