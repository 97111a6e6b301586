"""What has become of each bill's own charges, for its badge. Nothing here reads the database."""

from portal.ledger.allocation import PLAN_KINDS, is_of_same_plan
from portal.ledger.enums import EntryKind
from portal.ledger.values import EntryValue
from portal.snapshots.account import AccountSnapshot
from portal.statements.enums import Settlement


def settlements_in(snapshot: AccountSnapshot) -> dict[int, Settlement]:
    """Judge each of the account's bills, by the id of its entry."""
    reversed_ids = {entry.reverses_id for entry in snapshot.entries}
    standing = [entry for entry in snapshot.entries if entry.id not in reversed_ids]
    on_a_plan_ids = _ids_still_owed_on_a_plan(snapshot, standing)
    set_aside_ids = {entry.settles_id for entry in standing if entry.kind == EntryKind.SET_ASIDE}
    settlements = {}
    for bill in snapshot.entries:
        if bill.kind != EntryKind.BILL:
            continue
        unpaid_cents = snapshot.open_items.unpaid_of(bill.id)
        if bill.id in reversed_ids:
            settlement = Settlement.CANCELED
        elif unpaid_cents and not snapshot.open_items_once_cleared.unpaid_of(bill.id):
            settlement = Settlement.PROCESSING
        elif bill.id in on_a_plan_ids:
            settlement = Settlement.ON_A_PLAN
        elif unpaid_cents:
            settlement = Settlement.UNPAID if unpaid_cents == bill.amount_cents else Settlement.PARTLY_PAID
        elif bill.id in set_aside_ids:
            settlement = Settlement.SET_ASIDE
        else:
            settlement = Settlement.PAID
        settlements[bill.id] = settlement
    return settlements


def _ids_still_owed_on_a_plan(snapshot: AccountSnapshot, entries: list[EntryValue]) -> set[int | None]:
    """Find the charges that were moved to a plan that is not paid off, even by way of another plan."""
    owed_ids = {charge.entry.id for charge in snapshot.open_items.charges}
    parts = [entry for entry in entries if entry.kind in PLAN_KINDS]
    moves = [entry for entry in entries if entry.kind == EntryKind.ARRANGEMENT and entry.settles_id]
    moved_ids = set()
    for move in reversed(moves):
        if any(part.id in owed_ids and is_of_same_plan(part, move) for part in parts):
            owed_ids.add(move.settles_id)
            moved_ids.add(move.settles_id)
    return moved_ids
