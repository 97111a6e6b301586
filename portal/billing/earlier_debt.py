"""The part of an account's debt that was there before an occupant came."""

from collections.abc import Iterable
from datetime import date, datetime

from portal.accounts.tables import Occupancy
from portal.billing.own_entries import entries_seen_by
from portal.billing.tables import Bill
from portal.core.money import dollars
from portal.language.phrases import BLANK, Phrase, phrase, sentences
from portal.ledger.enums import EntryKind
from portal.policy.model import Policy
from portal.snapshots.account import AccountSnapshot
from portal.snapshots.amount_due import charges_to_ask_for


def owed_from_before(
    policy: Policy, now: datetime, snapshot: AccountSnapshot, bills: Iterable[Bill], viewer: Occupancy
) -> int:
    """Return the cents of the amount due that are from before the viewer's time."""
    by_entry_id = {bill.entry_id: bill for bill in bills}
    # A balance that was brought over from the old system is older than the day on which it was imported.
    own_ids = {
        entry.id
        for entry in entries_seen_by(policy.calendar, viewer, snapshot.entries, by_entry_id)
        if entry.kind != EntryKind.OPENING_BALANCE or viewer.had_moved_in_by(entry.due_on or date.max)
    }
    charges = charges_to_ask_for(snapshot.open_items_once_cleared, policy, now)
    return sum(charge.unpaid_cents for charge in charges if charge.entry.id not in own_ids)


def explain_earlier_debt(viewer: Occupancy, earlier_cents: int, asked_cents: int) -> Phrase:
    """Say whose the debt is, without saying how it came about, and that it can still cost them service."""
    if earlier_cents <= 0 or asked_cents <= 0:
        return BLANK
    if earlier_cents >= asked_cents:
        part = phrase("All of the amount due is from before you moved in.")
    else:
        part = phrase(
            "%(amount)s of the amount due is from before you moved in.", amount=dollars(earlier_cents)
        )
    if viewer.is_owner:
        return sentences(part, phrase("It stays with the property, and must be paid to keep service."))
    whose = phrase("The owner is responsible for it, but service can be shut off if nobody pays it.")
    return sentences(part, whose)
