"""The bills that a run would post, set against each account's last."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import func, select

from portal.accounts.tables import Account
from portal.billing.run import preview_accounts
from portal.billing.tables import IS_CANCELED, Bill
from portal.core.calendar import add_months
from portal.core.wording import plain_number
from portal.district.instance import Step
from portal.ledger.tables import Entry

Row = dict[str, Any]  # Plain values, because a preview is stored until it is posted.


def preview_rows(step: Step, account_ids: Sequence[int]) -> list[Row]:
    latest = (
        select(func.max(Bill.id))
        .where(Bill.account_id.in_(account_ids), ~IS_CANCELED)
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


def class_totals(rows: Sequence[Row]) -> list[Row]:
    """`last_cents` is of the same accounts' last bills, so one that is new or has no read does not
    skew it.
    """
    by_class = defaultdict(list)
    for row in rows:
        by_class[row["class"], row["unit"]].append(row)
    return [
        {
            "class": name,
            "unit": unit,
            "bills": sum(each["bills"] for each in same),
            "used": sum(Decimal(each["used"]) for each in same),
            "cents": sum(each["cents"] for each in same),
            "last_cents": sum(each["last_cents"] or 0 for each in same),
            "first_cents": sum(each["cents"] for each in same if each["last_cents"] is None),
        }
        for (name, unit), same in sorted(by_class.items())
    ]


def bills_since(step: Step, day: date) -> tuple[int, int]:
    """How many, and their total."""
    query = select(func.count(), func.sum(Bill.total_cents)).where(Bill.dated_on >= day, ~IS_CANCELED)
    many, cents = step.db.execute(query).one()
    return many, int(cents or 0)


def bill_days(step: Step) -> list[tuple[date, int]]:
    """The latest days on which bills were posted, and how many."""
    query = select(Bill.dated_on, func.count()).where(
        Bill.dated_on >= add_months(step.today, -3), ~IS_CANCELED
    )
    return [
        (day, many)
        for day, many in step.db.execute(
            query.group_by(Bill.dated_on).order_by(Bill.dated_on.desc()).limit(8)
        )
    ]


def bills_dated(step: Step, day: date) -> list[int]:
    return list(step.db.scalars(select(Bill.id).where(Bill.dated_on == day, ~IS_CANCELED).order_by(Bill.id)))


def has_billed(step: Step, class_key: str) -> bool:
    """Whether anyone in this class has been charged for service."""
    charged = (
        select(Entry.id)
        .join(Account)
        .where(Account.class_key == class_key, Entry.kind.in_(("bill", "daily_charge")))
    )
    return bool(step.db.scalar(charged.limit(1)))
