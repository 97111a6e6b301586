"""Keeps a former owner's money apart from the new owner's, on the account that they had in turn.

At the takeover, any credit moves off the account into a book of its own, in the former owner's name. Whatever
later happens to their time, such as a returned check or a corrected bill, is posted to the account as usual
and then moved off it in the same way. Where debts stay with the property, only credit is moved.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from sqlalchemy import func, select

from portal.accounts.receivers import has_days_in
from portal.accounts.tables import Account, Occupancy
from portal.billing.own_entries import source_ids
from portal.billing.tables import Bill
from portal.district.instance import Step
from portal.language.phrases import phrase
from portal.ledger import books
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.posting import Origin, build_entry, find_entry, post
from portal.ledger.tables import Entry, Posting
from portal.ledger.values import EntryValue
from portal.snapshots.loading import load_snapshot


def separate_former_owners(step: Step, accounts: Iterable[Account]) -> list[Account]:
    """Post whatever has yet to be moved, and return the accounts that were looked at.

    The caller holds the locks, and applies the rules afterward.
    """
    taken_over = [account for account in accounts if account.last_takeover]
    for account in taken_over:
        _separate(step, account)
    return taken_over


def former_owner_balances(step: Step, occupancy_id: int | None = None) -> dict[int, int]:
    """Return the cents that each former owner owes, by occupancy id. A credit is negative; 0 is left out."""
    taken_over = select(Occupancy.account_id).where(Occupancy.took_over_at.is_not(None))
    query = (
        select(Entry.cause_id, func.sum(Posting.amount_cents))
        .join(Posting)
        .where(Entry.account_id.in_(taken_over), Posting.book == books.FORMER_OWNERS)
        .group_by(Entry.cause_id)
    )
    if occupancy_id:
        query = query.where(Entry.cause_id == occupancy_id)
    return {owner_id: int(cents) for owner_id, cents in step.db.execute(query) if owner_id and cents}


def _separate(step: Step, account: Account) -> None:
    entries = load_snapshot(step, account).entries
    bills = {bill.entry_id: bill for bill in step.db.scalars(select(Bill).filter_by(account_id=account.id))}
    by_id = {entry.id: entry for entry in entries}
    sources = source_ids(entries)
    unclaimed = sorted((entry for entry in entries if not _is_a_move(entry)), key=lambda entry: entry.id)
    for former in account.occupancies:
        successor = former.successor
        if successor is None:
            continue
        theirs = [
            entry for entry in unclaimed if _is_before(step, successor, by_id[sources[entry.id]], bills)
        ]
        unclaimed = [entry for entry in unclaimed if entry not in theirs]
        _move_all(step, former, successor, by_id, theirs)


def _move_all(
    step: Step,
    former: Occupancy,
    successor: Occupancy,
    entries: Mapping[int, EntryValue],
    theirs: Sequence[EntryValue],
) -> None:
    """Move the balance at the takeover, and then the difference that each of their later entries makes."""
    assert successor.took_over_at is not None and successor.took_over_entry_id is not None
    last_id = successor.took_over_entry_id
    balance_cents = sum(entry.amount_cents for entry in entries.values() if entry.id <= last_id)
    moved_cents = _part_to_move(successor, balance_cents)
    _move(step, former, moved_cents, successor.took_over_at, None)
    for entry in theirs:
        if entry.id > last_id:
            balance_cents += entry.amount_cents
            cents = _part_to_move(successor, balance_cents) - moved_cents
            moved_cents += cents
            # A reversal counts from its original's time, so its move must too, or deadlines would see a gap.
            counts_from = entries[entry.reverses_id or entry.id].effective_at
            _move(step, former, cents, max(counts_from, successor.took_over_at), entry)


def _part_to_move(successor: Occupancy, balance_cents: int) -> int:
    return min(balance_cents, 0) if successor.took_over_debts else balance_cents


def _move(step: Step, former: Occupancy, cents: int, at: datetime, reason: EntryValue | None) -> None:
    origin = Origin(f"former owner:{former.id}:{reason.id if reason else 0}", Cause.FORMER_OWNER, former.id)
    if not cents or find_entry(step, origin.key):
        return
    if cents < 0:
        description = phrase("Credit kept for the former owner")
    else:
        description = phrase("Charged to the former owner")
    against = {books.FORMER_OWNERS: cents}
    entry = build_entry(
        step, former.account_id, origin, EntryKind.SET_ASIDE, description, against, effective_at=at
    )
    if cents < 0:
        entry.due_on = step.calendar.day_of(at)  # The credit that it takes away settles it first.
    elif reason and not reason.reverses_id:
        entry.settles_id = reason.id
    post(step, entry)
    former.account.schedule_rules_from(at)


def _is_a_move(entry: EntryValue) -> bool:
    return entry.cause == Cause.FORMER_OWNER


def _is_before(step: Step, successor: Occupancy, source: EntryValue, bills: Mapping[int, Bill]) -> bool:
    if source.id in bills and not has_days_in(successor, bills[source.id]):
        return True
    return successor.took_over_after(source.id, step.calendar.day_of(source.effective_at))
