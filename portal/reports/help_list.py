"""Who has a payment plan or a protection."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import func, select
from sqlalchemy.orm import joinedload, selectinload

from portal.accounts.lookup import batches
from portal.accounts.tables import Account
from portal.district.instance import Step
from portal.ledger.allocation import OpenCharge
from portal.ledger.enums import EntryKind
from portal.ledger.plans import running_plan
from portal.ledger.tables import Entry
from portal.protections.enums import ProtectionKind
from portal.protections.tables import Protection
from portal.snapshots.loading import load_snapshots


class AccountOnPlan(NamedTuple):
    account: Account
    left_cents: int
    next_part: OpenCharge  # The earliest that is not paid in full.
    is_late: bool


def accounts_on_plans(step: Step) -> list[AccountOnPlan]:
    """List the plans that are running. A payment that is processing counts as made."""
    ever_on_a_plan = select(Entry.account_id).filter_by(kind=EntryKind.INSTALLMENT)
    query = select(Account).where(Account.id.in_(ever_on_a_plan)).options(selectinload(Account.occupancies))
    rows = []
    for batch in batches(step.db.scalars(query.order_by(Account.number)).all()):
        for snapshot in load_snapshots(step, batch):
            open_items = snapshot.open_items_once_cleared
            if plan := running_plan(snapshot.entries, open_items):
                is_late = any(plan.has(charge) for charge in open_items.overdue(step.policy, step.now))
                rows.append(AccountOnPlan(snapshot.account, plan.left_cents, plan.unpaid[0], is_late))
    return rows


def protections_in_force(step: Step) -> Sequence[Protection]:
    """List them by kind, and then with the first to end first."""
    query = select(Protection).where(Protection.ended_at.is_(None))
    query = query.options(
        joinedload(Protection.account).selectinload(Account.occupancies), joinedload(Protection.occupancy)
    )
    return step.db.scalars(query.order_by(Protection.kind, Protection.last_day, Protection.id)).all()


def count_protections(step: Step) -> dict[ProtectionKind, int]:
    """Count the accounts that have each kind. A kind with none is left out."""
    query = select(Protection.kind, func.count(Protection.account_id.distinct()))
    query = query.where(Protection.ended_at.is_(None))
    counts = dict(step.db.execute(query.group_by(Protection.kind)).all())
    return {kind: counts[kind] for kind in ProtectionKind if kind in counts}
