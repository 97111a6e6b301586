"""Turns drafts into bills, and saves a whole batch of them together."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import Any

from portal.accounts.tables import Account
from portal.billing.calculation import CalculatedBill
from portal.billing.tables import BILL_PERIODS, Bill, BillLine
from portal.core.bulk import insert_rows, next_ids
from portal.district.instance import Step
from portal.language.dates import long_date, short_date
from portal.ledger import books
from portal.ledger.tables import Entry, Posting
from portal.metering.tables import Span, UsagePeriod
from portal.policy.tariff import CustomerClass

Row = dict[str, Any]


@dataclass(slots=True)
class NewBill:
    account: Account
    draft: CalculatedBill
    class_key: str
    customer_class: CustomerClass
    due_on: date
    previous_balance_cents: int
    id: int = 0  # Until it is saved.


def save_bills(step: Step, bills: list[NewBill]) -> None:
    """Those that have not been saved yet."""
    if not (new := [each for each in bills if not each.id]):
        return
    many = sum(len(each.draft.periods) for each in new)
    entry_ids, bill_ids = (next_ids(step.db, table.__table__, len(new)) for table in (Entry, Bill))
    period_ids = iter(next_ids(step.db, UsagePeriod.__table__, many))
    entries, postings, rows, lines, periods, spans, links = (list[Row]() for _ in range(7))
    for bill, entry_id, bill_id in zip(new, entry_ids, bill_ids, strict=True):
        bill.id, sides = bill_id, Counter({books.RECEIVABLE: bill.draft.total_cents})
        for position, line in enumerate(bill.draft.lines):
            sides[books.revenue(line.revenue)] -= line.amount_cents
            lines.append({"bill_id": bill.id, "position": position, "book": line.book, **line._asdict()})
        entries.append(_entry(step, bill) | {"id": entry_id, "amount_cents": sides[books.RECEIVABLE]})
        postings += [
            {"entry_id": entry_id, "book": book, "amount_cents": cents}
            for book, cents in sides.items()
            if cents
        ]
        rows.append(_bill(step, bill) | {"entry_id": entry_id, "total_cents": sides[books.RECEIVABLE]})
        for period, period_id in zip(bill.draft.periods, period_ids, strict=False):
            periods.append(vars(period.usage) | {"id": period_id})
            spans += [vars(each) | {"period_id": period_id} for each in period.usage.spans]
            links.append({"bill_id": bill.id, "period_id": period_id})
    for table, made in (
        (Entry, entries),
        (Posting, postings),
        (Bill, rows),
        (BillLine, lines),
        (UsagePeriod, periods),
        (Span, spans),
    ):
        insert_rows(step.db, table.__table__, made)
    insert_rows(step.db, BILL_PERIODS, links)


def _entry(step: Step, bill: NewBill) -> Row:
    """The key names what is billed, so the database refuses a second bill for it whatever the locks do."""
    account, draft = bill.account, bill.draft
    closing_reads = [str(reads[-1].id) for period in draft.periods for reads in period.stretches]
    what = "+".join(closing_reads) or f"{draft.starts_on}:{draft.billed_through}"
    return {
        "key": f"bill:{account.id}:{what}"
        + (f":again {account.bills_canceled}" if account.bills_canceled else ""),
        "account_id": account.id,
        "kind": "bill",
        "cause": "bill_run",
        "description": f"Bill for {short_date(draft.starts_on)} to {long_date(draft.ends_on)}",
        "effective_at": step.now,
        "recorded_at": step.now,
        "due_on": bill.due_on,
        "author": step.author,
    }


def _bill(step: Step, bill: NewBill) -> Row:
    return {
        "id": bill.id,
        "account_id": bill.account.id,
        "policy_version_id": step.policy_version_id,
        "class_key": bill.class_key,
        "class_name": bill.customer_class.name,
        "unit": bill.customer_class.unit,
        "dated_on": step.today,
        "due_on": bill.due_on,
        "starts_on": bill.draft.starts_on,
        "ends_on": bill.draft.ends_on,
        "previous_balance_cents": bill.previous_balance_cents,
    }
