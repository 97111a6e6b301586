"""The bills that a run would post, set against each account's last."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import func, select

from portal.billing.run import preview_accounts
from portal.billing.tables import IS_CANCELLED, Bill
from portal.core.wording import plain_number
from portal.district.instance import Step

Row = dict[str, Any]  # Plain values, because a preview is stored until it is posted.


def register_rows(step: Step, account_ids: Sequence[int]) -> list[Row]:
    latest = (
        select(func.max(Bill.id))
        .where(Bill.account_id.in_(account_ids), ~IS_CANCELLED)
        .group_by(Bill.account_id)
    )
    last = {
        row[0]: row[1]
        for row in step.db.execute(select(Bill.account_id, Bill.total_cents).where(Bill.id.in_(latest)))
    }
    rows = []
    for account, drafts, held in preview_accounts(step, account_ids):
        if drafts or held:
            periods = [each.usage for draft in drafts for each in draft.periods]
            customer_class = step.policy.classes[account.class_key]
            rows.append(
                {
                    "id": account.id,
                    "number": account.number,
                    "name": account.owner_name(step.today),
                    "class": customer_class.name,
                    "unit": customer_class.unit,
                    "bills": len(drafts),
                    "used": plain_number(sum(each.billed for each in periods)),
                    "is_estimate": any(each.is_estimate for each in periods),
                    "cents": sum(each.total_cents for each in drafts),
                    "last_cents": last.get(account.id),
                    "held": held,
                }
            )
    return rows
