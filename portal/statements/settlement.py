"""What has become of each bill's own charges, for its badge. Nothing here reads the database."""

from collections.abc import Sequence

from portal.ledger.allocation import PLAN_KINDS, allocate_payments, is_of_same_plan
from portal.ledger.enums import EntryKind
from portal.ledger.values import EntryValue
from portal.snapshots.account import AccountSnapshot
from portal.statements.enums import Settlement


def settlements_in(snapshot: AccountSnapshot) -> dict[int, Settlement]:
    """Judge each of the account's bills, by the id of its entry."""
    reversed_ids = {entry.reverses_id for entry in snapshot.entries}
    standing = [entry for entry in snapshot.entries if entry.id not in reversed_ids]
    on_a_plan_ids = _ids_still_owed_on_a_plan(snapshot, standing) | _ids_in_prepays_old_debt(snapshot)
    set_aside_ids = _ids_taken_out_by(
        snapshot, [entry for entry in standing if entry.kind == EntryKind.SET_ASIDE]
    )
    settlements = {}
    for bill in snapshot.entries:
        if bill.kind != EntryKind.BILL:
            continue
        unpaid_cents = snapshot.open_items.unpaid_of(bill.id)
        if bill.id in reversed_ids:
            settlement = Settlement.CANCELED
        elif bill.amount_cents < 0:
            settlement = Settlement.CREDIT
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


def _ids_in_prepays_old_debt(snapshot: AccountSnapshot) -> set[int | None]:
    """That debt names no bill. A share of each payment pays it off, and on leaving prepay the rest is due."""
    entries = [
        entry for entry in snapshot.entries if entry.kind == EntryKind.ARRANGEMENT and not entry.settles_id
    ]
    reversed_ids = {entry.reverses_id for entry in snapshot.entries}
    left_cents = -sum(entry.amount_cents for entry in entries if entry.id not in reversed_ids)
    has_come_back = any(charge.entry.kind == EntryKind.ARRANGEMENT for charge in snapshot.open_items.charges)
    return _ids_taken_out_by(snapshot, entries) if left_cents > 0 or has_come_back else set()


def _ids_taken_out_by(snapshot: AccountSnapshot, entries: Sequence[EntryValue]) -> set[int | None]:
    """Find the charges that these entries settled, by taking debt out of the balance."""
    credit_ids = {entry.id for entry in entries if entry.amount_cents < 0}
    taken_ids: set[int | None] = set()
    for credit_id in credit_ids:
        before = allocate_payments(entry for entry in snapshot.entries if entry.id < credit_id)
        after = allocate_payments(entry for entry in snapshot.entries if entry.id <= credit_id)
        for charge in before.charges:
            if charge.entry.id and after.unpaid_of(charge.entry.id) < charge.unpaid_cents:
                taken_ids.add(charge.entry.id)
    return taken_ids
