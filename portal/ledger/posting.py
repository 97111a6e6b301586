"""Writes to the ledger. The caller holds the account's lock."""

from collections.abc import Mapping
from datetime import date, datetime

from sqlalchemy import select

from portal.core.errors import InvalidValue, PortalError
from portal.district.instance import Step
from portal.ledger import books
from portal.ledger.matching import FEE_KINDS
from portal.ledger.tables import Entry, Posting

UNDONE = "Not owed, counting a payment or waiver that was entered afterwards"


def find_entry(step: Step, key: str) -> Entry | None:
    return step.db.scalar(select(Entry).where(Entry.key == key))


def draft(
    step: Step,
    account_id: int,
    key: str,
    kind: str,
    description: str,
    against: Mapping[str, int],
    *,
    effective_at: datetime | None = None,
    due_on: date | None = None,
) -> Entry:
    """An unsaved entry. `against` has the other books' sides, and the member's balance takes the rest."""
    amount_cents = -sum(against.values())
    sides = {books.RECEIVABLE: amount_cents, **against}
    return Entry(
        key=key,
        account_id=account_id,
        kind=kind,
        description=description,
        amount_cents=amount_cents,
        effective_at=effective_at or step.now,
        recorded_at=step.now,
        due_on=due_on,
        author=step.author,
        postings=[Posting(book=book, amount_cents=cents) for book, cents in sides.items() if cents],
    )


def post(step: Step, entry: Entry) -> Entry:
    """Saves the entry, or returns the one that already has its key."""
    if existing := find_entry(step, entry.key):
        return existing
    step.db.add(entry)
    step.db.flush()
    return entry


def draft_charge(
    step: Step, account_id: int, key: str, kind: str, description: str, cents: int, revenue: str, at: datetime
) -> Entry:
    """A fee is due at once, and any other charge with the next bill."""
    due_on = step.calendar.day_of(at) if kind in FEE_KINDS else None
    return draft(
        step,
        account_id,
        key,
        kind,
        description,
        {books.revenue(revenue): -cents},
        effective_at=at,
        due_on=due_on,
    )


def post_charge(
    step: Step, account_id: int, key: str, kind: str, description: str, cents: int, revenue: str
) -> Entry:
    return post(step, draft_charge(step, account_id, key, kind, description, cents, revenue, step.now))


def post_credit(
    step: Step, bill: Entry, key: str, description: str, cents: int, at: datetime | None = None
) -> Entry:
    """It settles this bill first, whatever else is older."""
    entry = draft(
        step,
        bill.account_id,
        key,
        "credit",
        description,
        {books.revenue("adjustments"): cents},
        effective_at=at,
    )
    entry.settles_id = bill.id
    return post(step, entry)


def reverse(step: Step, entry: Entry, reason: str, verb: str = "Reversed") -> Entry:
    if not reason.strip():
        raise InvalidValue("Give the reason for the reversal.", "reason")
    if entry.reverses_id:
        raise PortalError("A reversal cannot be reversed. Post the entry again instead.")
    against = {side.book: -side.amount_cents for side in entry.postings if side.book != books.RECEIVABLE}
    description = f"{verb}: {entry.description}"
    reversal = draft(step, entry.account_id, f"reversal:{entry.id}", "reversal", description, against)
    reversal.reverses_id, reversal.reason, reversal.reference = entry.id, reason, entry.reference
    return post(step, reversal)
