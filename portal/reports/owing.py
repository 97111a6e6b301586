"""What members owe and what the district holds for them, on one day."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from datetime import date

from sqlalchemy import func, select
from sqlalchemy.orm import selectinload

from portal.accounts.lookup import batches
from portal.accounts.tables import Account
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.ledger import books
from portal.ledger.allocation import allocate_payments
from portal.ledger.balances import balances, entries_by_account
from portal.ledger.tables import Entry, Posting
from portal.messaging.warnings import WARNING_STATES
from portal.reports.cutoff_list import cutoffs_ahead, service_off
from portal.reports.sheet import Cell, Report, Tie, end_of, posted, sum_of

AGES = ("Not yet due", "1 to 30 days", "31 to 60", "61 to 90", "Over 90")


def aging(step: Step, _first_day: date, day: date) -> Report:
    moment = min(end_of(step, day), step.now) if day <= step.today else end_of(step, day)
    counts = Entry.effective_at <= end_of(step, day)
    query = select(Entry.account_id, func.sum(Entry.amount_cents)).where(counts).group_by(Entry.account_id)
    rows: list[list[Cell]] = []
    for accounts in _accounts(step, {key: cents for key, cents in step.db.execute(query) if cents}):
        entries = entries_by_account(step, [each.id for each in accounts])
        for account in accounts:
            standing, ages = allocate_payments(entries[account.id], end_of(step, day)), [0] * len(AGES)
            for charge in standing.charges:
                days = max((day - (charge.due_on or day)).days, 1) * charge.is_overdue(step.policy, moment)
                ages[bisect_left((0, 30, 60, 90), days)] += charge.unpaid_cents
            rows.append(
                [
                    account,
                    account.owner_name(step.today),
                    *ages,
                    -standing.credit_cents,
                    standing.balance_cents,
                ]
            )
    tie = Tie(f"Receivable on {long_date(day)}", sum_of(rows, -1), posted(step, [books.RECEIVABLE], counts))
    return Report(["Account", "*Name", *(f"${each}" for each in AGES), "$Credit", "$Balance"], rows, [tie])


def deposits_held(step: Step, _first_day: date, day: date) -> Report:
    counts = Entry.effective_at <= end_of(step, day)
    query = (
        select(Entry.account_id, func.sum(Posting.amount_cents))
        .join(Posting)
        .where(Posting.book == books.DEPOSITS, counts)
    )
    held = {key: -int(cents) for key, cents in step.db.execute(query.group_by(Entry.account_id)) if cents}
    rows: list[list[Cell]] = [
        [each, each.owner_name(step.today), each.premises.address, each.service_status.title(), held[each.id]]
        for accounts in _accounts(step, held)
        for each in accounts
    ]
    tie = Tie(f"Deposits held on {long_date(day)}", sum_of(rows, -1), -posted(step, [books.DEPOSITS], counts))
    return Report(["Account", "Name", "*Address", "Status", "$Deposit"], rows, [tie])


def cutoff_list(step: Step, _first_day: date, _last_day: date) -> Report:
    owed, ahead, off = balances(step), cutoffs_ahead(step), service_off(step)
    stages: list[tuple[Account, str, date | None, int]] = [
        (
            each.account,
            f"Coming. Warning: {WARNING_STATES[each.warning].lower()}",
            step.calendar.day_of(each.loss.deadline),
            each.loss.pay_cents,
        )
        for each in ahead
    ]
    stages += [
        (each.account, each.account.status.title(), None, each.forecast.restore_cents or 0) for each in off
    ]
    rows: list[list[Cell]] = [
        [
            account,
            account.owner_name(step.today),
            account.premises.address,
            stage,
            day,
            cents,
            owed[account.id],
        ]
        for account, stage, day, cents in stages
    ]
    ledger = sum(
        posted(step, [books.RECEIVABLE], Entry.account_id.in_(ids))
        for ids in batches([each[0].id for each in stages])
    )
    headings = ["Account", "Name", "*Address", "*Stage", "Deadline", "$Must pay", "$Balance"]
    return Report(headings, rows, [Tie("Receivable from these accounts", sum_of(rows, -1), ledger)])


def _accounts(step: Step, by_id: Mapping[int, object]) -> Iterator[list[Account]]:
    for ids in batches(sorted(by_id)):
        query = select(Account).where(Account.id.in_(ids)).options(selectinload(Account.occupancies))
        yield list(step.db.scalars(query.order_by(Account.id)))
