"""Bills, payments and adjustments over a range of days. Every entry comes under exactly one heading."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal

from sqlalchemy import ColumnElement, Select, case, func, select
from sqlalchemy.orm import aliased, selectinload

from portal.accounts.tables import Account
from portal.billing.tables import Bill
from portal.district.instance import Step
from portal.language.dates import long_date, short_date
from portal.ledger import books
from portal.ledger.posting import UNDONE
from portal.ledger.tables import Entry, Posting
from portal.payments.receiving import METHODS
from portal.reports.sheet import Cell, Report, Tie, counts_in, posted, sum_of

HEADINGS = {
    "opening": "Balances brought in",
    "bills": "Bills",
    "prepay": "Prepaid service",
    "fees": "Late fees and other charges",
    "adjustments": "Credits, waivers and adjustments",
    "payments": "Payments, less returns and refunds",
    "other": "Deposits and arrangements",
}
_original = aliased(Entry)
_REVERSED_KIND = select(_original.kind).where(_original.id == Entry.reverses_id).scalar_subquery()
_KIND = func.coalesce(_REVERSED_KIND, Entry.kind)
HEADING = case(
    (_KIND == "opening_balance", "opening"),
    (_KIND == "bill", "bills"),
    (_KIND.in_(("payment", "refund", "chargeback")), "payments"),
    (_KIND.in_(("deposit", "arrangement", "instalment")), "other"),
    (Entry.key.startswith("prepay:"), "prepay"),
    (
        (_KIND == "credit")
        | Entry.key.startswith("adjustment:")
        | ((Entry.kind == "reversal") & (Entry.reason != UNDONE)),
        "adjustments",
    ),
    else_="fees",
)
# Beside that heading's own, all else by which staff change what is owed.
_IS_ADJUSTMENT = (HEADING == "adjustments") | (
    (Entry.kind.in_(("reversal", "refund"))) & ~Entry.is_return & HEADING.in_(("bills", "payments"))
)
_MONEY = (books.CASH, books.CARD_CLEARING, books.CONVENIENCE_FEES)


def by_heading(step: Step, counts: ColumnElement[bool]) -> Counter[str]:
    entries = select(HEADING.label("heading"), Entry.amount_cents).where(counts).subquery()
    query = select(entries.c.heading, func.sum(entries.c.amount_cents)).group_by(entries.c.heading)
    return Counter({heading: int(cents) for heading, cents in step.db.execute(query)})


def billing_register(step: Step, first_day: date, last_day: date) -> Report:
    """A bill that is canceled stays under its own date, and comes off under the date of its canceling."""
    counts, rows, by_class = counts_in(step, first_day, last_day), list[list[Cell]](), Counter[str]()
    query = (
        _entries(counts)
        .add_columns(Bill)
        .join_from(Entry, Bill, Bill.entry_id == func.coalesce(Entry.reverses_id, Entry.id))
    )
    for entry, account, bill in step.db.execute(query.options(selectinload(Bill.periods))):
        sign, used = -1 if entry.reverses_id else 1, sum((each.billed for each in bill.periods), Decimal(0))
        period = f"{short_date(bill.starts_on)} to {long_date(bill.ends_on)}"
        period += ", canceled" * (sign < 0) + ", estimated" * any(each.is_estimate for each in bill.periods)
        facts: list[Cell] = [
            account,
            account.owner_name(step.today),
            bill.class_name,
            step.calendar.day_of(entry.effective_at),
            period,
        ]
        rows.append([*facts, sign * used, bill.unit * bool(bill.periods), sign * bill.total_cents])
        by_class[bill.class_name] += sign * bill.total_cents
    tie = Tie(
        "Bills added to receivable",
        sum_of(rows, -1),
        posted(step, [books.RECEIVABLE], counts, HEADING == "bills"),
    )
    return Report(
        ["Account", "Name", "Class", "Date", "*Period", "#Usage", "Unit", "$Amount"],
        rows,
        [tie],
        sorted(by_class.items()),
    )


def payments_by_day(step: Step, first_day: date, last_day: date) -> Report:
    counts, days = counts_in(step, first_day, last_day), defaultdict[date, Counter[str]](Counter)
    query = select(Entry.effective_at, Entry.kind, Entry.method, Entry.amount_cents).where(
        counts, HEADING == "payments"
    )
    for moment, kind, method, cents in step.db.execute(query):
        days[step.calendar.day_of(moment)][METHODS[method] if kind == "payment" else "Taken back"] -= cents
    names = [
        name for name in (*METHODS.values(), "Taken back") if any(name in each for each in days.values())
    ]
    rows: list[list[Cell]] = [
        [day, *(sums[name] for name in names), sums.total()] for day, sums in sorted(days.items())
    ]
    tie = Tie("Cash and Stripe, less convenience fees", sum_of(rows, -1), posted(step, _MONEY, counts))
    return Report(["Day", *(f"${name}" for name in names), "$Net"], rows, [tie])


def adjustments(step: Step, first_day: date, last_day: date) -> Report:
    counts, rows, by_author = counts_in(step, first_day, last_day), list[list[Cell]](), Counter[str]()
    for entry, account in step.db.execute(
        _entries(counts).where(_IS_ADJUSTMENT).order_by(None).order_by(Entry.author, Entry.id)
    ):
        day = step.calendar.day_of(entry.effective_at)
        rows.append([entry.author, day, account, entry.description, entry.reason, entry.amount_cents])
        by_author[entry.author] += entry.amount_cents
    other_sides = (
        select(func.sum(Posting.amount_cents))
        .join(Entry)
        .where(counts, _IS_ADJUSTMENT, Posting.book != books.RECEIVABLE)
    )
    tie = Tie(
        "Their other sides, in revenue and cash", sum_of(rows, -1), -int(step.db.scalar(other_sides) or 0)
    )
    return Report(
        ["By", "Date", "Account", "*What", "*Reason", "$Amount"], rows, [tie], sorted(by_author.items())
    )


def _entries(counts: ColumnElement[bool]) -> Select[Entry, Account]:
    return (
        select(Entry, Account)
        .join_from(Entry, Account)
        .where(counts)
        .options(selectinload(Account.occupancies))
        .order_by(Entry.id)
    )
