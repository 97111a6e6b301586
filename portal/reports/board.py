"""One month on one page, for the board."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlalchemy import func, select

from portal.accounts.tables import Account
from portal.core.calendar import DAY, add_months
from portal.district.instance import Step
from portal.fieldwork.orders import ENDS_SERVICE
from portal.fieldwork.tables import WorkOrder
from portal.ledger import books
from portal.ledger.tables import Entry
from portal.reports.activity import HEADINGS, adjustments, by_heading
from portal.reports.owing import AGES, aging
from portal.reports.sheet import Cell, Report, Tie, counts_in, end_of, posted, sum_of
from portal.reports.water_loss import WaterMonth, percent_lost, water_months


@dataclass(frozen=True)
class Board:
    month: date
    last_day: date
    opening_cents: int
    moves: list[tuple[str, int]]
    tie: Tie
    year: list[tuple[date, int, int]]  # Each month's charges for service, and its payments.
    ages: list[tuple[str, int]]
    water: list[WaterMonth]
    adjustments: Report
    counts: dict[str, int]
    deposit_cents: int

    @property
    def percent_lost(self) -> Decimal | None:
        return percent_lost(self.water)

    @property
    def largest_adjustments(self) -> list[Sequence[Cell]]:
        return sorted(self.adjustments.rows, key=lambda row: -abs(sum_of([row], -1)))[:5]

    def table(self) -> Report:
        money = [("Owed", "At the start", self.opening_cents), *(("Owed", *each) for each in self.moves)]
        money += [("Owed", "At the end", self.tie.report_cents), *(("Aging", *each) for each in self.ages)]
        money += [("Adjustments", *each) for each in self.adjustments.subtotals]
        money += [("Deposits", "Held", self.deposit_cents)]
        for month, billed, paid in self.year:
            money += [("Billed", f"{month:%Y-%m}", billed), ("Collected", f"{month:%Y-%m}", paid)]
        rows: list[list[Cell]] = [[*each, None] for each in money]
        rows += [["Counts", name, None, many] for name, many in self.counts.items()]
        for each in self.water:
            rows += [["Gallons sold", f"{each.month:%Y-%m}", None, each.sold]]
            rows += [
                [
                    "Gallons produced",
                    f"{each.month:%Y-%m}",
                    None,
                    each.produced,
                ]
            ]
        return Report(["Section", "Item", "$Amount", "#Quantity"], rows, [self.tie])


def board_report(step: Step, month: date) -> Board:
    last_day, start = min(_last_day(month), max(step.today, month)), step.calendar.at(month)
    end, months = end_of(step, last_day), [add_months(month, -back) for back in range(11, -1, -1)]
    year: dict[date, Counter[str]] = {
        each: by_heading(step, counts_in(step, each, min(_last_day(each), last_day))) for each in months
    }
    opening, aged = (
        posted(step, [books.RECEIVABLE], Entry.effective_at < start),
        aging(step, month, last_day),
    )
    open_then = (
        Account.created_at <= end,
        Account.closed_on.is_(None) | (Account.closed_on > last_day),
        Account.status.not_in(("applied", "forfeited")),
    )
    shut_off = (
        WorkOrder.kind.in_(ENDS_SERVICE),
        WorkOrder.opened_at.between(start, end),
        WorkOrder.status != "cancelled",
    )
    return Board(
        month,
        last_day,
        opening,
        [
            (words, year[month][key])
            for key, words in HEADINGS.items()
            if year[month][key] or key in ("bills", "payments")
        ],
        Tie(
            "Receivable at the end",
            opening + year[month].total(),
            posted(step, [books.RECEIVABLE], Entry.effective_at <= end),
        ),
        [(each, sums["bills"] + sums["prepay"], -sums["payments"]) for each, sums in year.items()],
        [(name, sum_of(aged.rows, n)) for n, name in enumerate((*AGES, "Paid ahead"), start=2)],
        water_months(step, months[0], last_day),
        adjustments(step, month, last_day),
        {
            "Accounts": step.db.scalar(select(func.count(Account.id)).where(*open_then)) or 0,
            "Accounts behind": sum(any(row[3:7]) for row in aged.rows),
            "Shut-offs ordered": step.db.scalar(select(func.count(WorkOrder.id)).where(*shut_off)) or 0,
        },
        -posted(step, [books.DEPOSITS], Entry.effective_at <= end),
    )


def _last_day(month: date) -> date:
    return add_months(month, 1) - DAY
