"""Payments that have been made and have not cleared."""

from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import select

from portal.district.instance import Step
from portal.ledger.allocation import OpenItems, allocate_payments
from portal.ledger.balances import entries_of
from portal.ledger.tables import Entry, PendingPayment


def pending_by_account(step: Step, account_ids: Sequence[int]) -> defaultdict[int, list[Entry]]:
    """As the entries that they would be. These are never saved."""
    if step.has_none(PendingPayment, *account_ids):
        return defaultdict(list)
    found = defaultdict(list)
    for each in step.db.scalars(select(PendingPayment).where(PendingPayment.account_id.in_(account_ids))):
        entry = Entry(
            kind="payment", method="bank", amount_cents=-each.amount_cents, effective_at=each.made_at
        )
        found[each.account_id].append(entry)
    return found


def pending_of(step: Step, account_id: int) -> list[Entry]:
    return pending_by_account(step, [account_id])[account_id]


def pending_cents(step: Step, account_id: int) -> int:
    return -sum(entry.amount_cents for entry in pending_of(step, account_id))


def is_pending(entry: Entry) -> bool:
    return entry.kind == "payment" and entry.id is None


def open_items_once_cleared(step: Step, account_id: int) -> OpenItems:
    return allocate_payments([*entries_of(step, account_id), *pending_of(step, account_id)])
