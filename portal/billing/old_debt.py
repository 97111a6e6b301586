"""Keeps debt from before a bankruptcy filing set aside, as bills for that time are posted or canceled."""

from collections.abc import Sequence

from sqlalchemy import select

from portal.accounts.tables import Account
from portal.billing.tables import Bill
from portal.district.instance import Step
from portal.protections.bankruptcy import set_aside_what_is_old
from portal.protections.enums import ProtectionKind
from portal.protections.pre_filing import BilledDays
from portal.protections.tables import Protection


def set_aside_old_debt(step: Step, protections: Sequence[Protection]) -> list[Account]:
    """Return the accounts whose balance this changed. The caller holds their locks."""
    changed = []
    for protection in protections:
        if protection.kind != ProtectionKind.BANKRUPTCY or protection.ended_at:
            continue
        query = select(Bill.entry_id, Bill.starts_on, Bill.ends_on).filter_by(
            account_id=protection.account_id
        )
        periods = {entry_id: BilledDays(first, last) for entry_id, first, last in step.db.execute(query)}
        if set_aside_what_is_old(step, protection, periods):
            changed.append(protection.account)
    return changed
