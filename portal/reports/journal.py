"""The books for an accountant: one balanced entry for each day's work."""

from collections import Counter, defaultdict
from datetime import date

from sqlalchemy import func, select

from portal.district.instance import Step
from portal.ledger import books
from portal.ledger.tables import Entry, Posting
from portal.payments.tables import Payout, ProviderLine
from portal.reports.sheet import Cell, Report, Tie, end_of, sum_of

PROVIDER_FEES = "expenses:payment service fees"
_MEMOS = {"B": "Billing, payments and adjustments", "S": "Stripe's fees and payouts"}


def journal(step: Step, first_day: date, last_day: date) -> Report:
    """By the day on which each entry was keyed, so that a day which has been exported never changes."""
    start, end = step.calendar.at(first_day), end_of(step, last_day)
    days = defaultdict[tuple[date, str], Counter[str]](Counter)
    keyed = Entry.recorded_at.between(start, end)
    sums = select(Entry.recorded_at, Posting.book, func.sum(Posting.amount_cents)).join(Posting).where(keyed)
    for moment, book, cents in step.db.execute(sums.group_by(Entry.recorded_at, Posting.book)):
        days[step.calendar.day_of(moment), "B"][book] += int(cents)
    for line in step.db.scalars(select(ProviderLine).where(ProviderLine.created_at.between(start, end))):
        fee = line.fee_cents - line.amount_cents * (line.kind == "fee")
        days[step.calendar.day_of(line.created_at), "S"].update(
            {PROVIDER_FEES: fee, books.CARD_CLEARING: -fee}
        )
    for paid in step.db.scalars(
        select(Payout).where(Payout.status == "paid", Payout.arrives_on.between(first_day, last_day))
    ):
        days[paid.arrives_on, "S"].update(
            {books.CASH: paid.amount_cents, books.CARD_CLEARING: -paid.amount_cents}
        )
    rows: list[list[Cell]] = [
        [f"{day:%Y%m%d}-{source}", day, book, max(cents, 0) or None, max(-cents, 0) or None, _MEMOS[source]]
        for (day, source), sides in sorted(days.items())
        for book, cents in sorted(sides.items(), key=lambda side: (side[1] < 0, side[0]))
        if cents
    ]
    moved = int(step.db.scalar(select(func.sum(Entry.amount_cents)).where(keyed)) or 0)
    ties = [
        Tie("Debits, against credits", sum_of(rows, 3), sum_of(rows, 4)),
        Tie(
            "Receivable, against members' statements",
            sum(each[books.RECEIVABLE] for each in days.values()),
            moved,
        ),
    ]
    return Report(
        ["Journal No", "Journal Date", "*Account", "$Debits", "$Credits", "*Description"], rows, ties
    )
