"""Water produced against water sold, by month, in gallons."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlalchemy import func, select

from portal.accounts import audit
from portal.accounts.tables import Account
from portal.billing.tables import IS_CANCELED, Bill
from portal.core.calendar import add_months
from portal.core.errors import InvalidValue
from portal.core.units import conversion_factor
from portal.core.wording import number
from portal.district.instance import Step, lock_instance
from portal.ledger import books
from portal.ledger.tables import Entry
from portal.metering.tables import Production, UsagePeriod
from portal.policy.model import Policy
from portal.reports.sheet import Cell, Report, Tie, posted, sum_of


@dataclass(frozen=True)
class WaterMonth:
    month: date
    sold: Decimal
    production: Production | None

    @property
    def produced(self) -> Decimal | None:
        return self.production.produced if self.production else None

    @property
    def lost(self) -> Decimal | None:
        return self.production.produced - self.production.unbilled - self.sold if self.production else None


def water_classes(policy: Policy) -> list[str]:
    return [
        key
        for key, each in policy.classes.items()
        if each.metered and each.unit != "kWh" and "water" in each.service.lower().replace("wastewater", "")
    ]


def water_months(step: Step, first_day: date, last_day: date) -> list[WaterMonth]:
    """Usage counts in the month in which its period ends."""
    first, after, sold = first_day.replace(day=1), add_months(last_day, 1, 1), dict[date, Decimal]()
    keys = Account.class_key, UsagePeriod.ends_on
    query = select(*keys, func.sum(UsagePeriod.used)).join(Account).group_by(*keys)
    query = query.where(Account.class_key.in_(water_classes(step.policy)), ~UsagePeriod.is_cancelled)
    for key, day, used in step.db.execute(
        query.where(UsagePeriod.ends_on >= first, UsagePeriod.ends_on < after)
    ):
        factor = conversion_factor(step.policy.classes[key].unit, "gallons")
        sold[day.replace(day=1)] = (
            sold.get(day.replace(day=1), Decimal(0)) + used * factor.numerator / factor.denominator
        )
    produced = {
        each.month: each
        for each in step.db.scalars(select(Production).where(Production.month.between(first, last_day)))
    }
    return [
        WaterMonth(each, round(sold.get(each, Decimal(0)), 0), produced.get(each))
        for each in sorted(sold.keys() | produced.keys())
    ]


def water_loss(step: Step, first_day: date, last_day: date) -> Report:
    months, billed = water_months(step, first_day, last_day), Counter[date]()
    is_water = [
        Account.class_key.in_(water_classes(step.policy)),
        Bill.ends_on >= first_day.replace(day=1),
        Bill.ends_on < add_months(last_day, 1, 1),
        ~IS_CANCELED,
    ]
    for day, cents in step.db.execute(
        select(Bill.ends_on, func.sum(Bill.total_cents)).join(Account).where(*is_water).group_by(Bill.ends_on)
    ):
        billed[day.replace(day=1)] += int(cents)
    rows: list[list[Cell]] = [
        [f"{each.month:%b %Y}", *_figures([each]), billed[each.month]] for each in months
    ]
    ledger = posted(
        step, [books.RECEIVABLE], Entry.id.in_(select(Bill.entry_id).join(Account).where(*is_water))
    )
    tie = Tie("The bills for the water sold", sum_of(rows, -1), ledger)
    if len(known := [each for each in months if each.production]) > 1:
        rows.append(
            [f"All {len(known)} with production", *_figures(known), sum(billed[each.month] for each in known)]
        )
    return Report(
        ["Month", "#Produced", "#Sold", "#Known, unbilled", "#Lost", "#Lost, percent", "$Billed"],
        rows,
        [tie],
        has_total=False,
    )


def percent_lost(months: list[WaterMonth]) -> Decimal | None:
    produced = sum(each.production.produced for each in months if each.production)
    return (
        round(100 * sum((each.lost or Decimal(0) for each in months), Decimal(0)) / produced, 1)
        if produced
        else None
    )


def production_warnings(step: Step, month: date, produced: Decimal) -> list[str]:
    doubts = []
    for each in water_months(step, month, month):
        if produced < each.sold:
            doubts.append(f"{number(produced)} gallons is less than the {number(each.sold)} that were sold.")
        if each.produced not in (None, produced):
            doubts.append(f"It takes the place of {number(each.produced or 0)} gallons for {month:%B %Y}.")
    return doubts


def record_production(step: Step, month: date, produced: Decimal, unbilled: Decimal) -> None:
    if unbilled > produced:
        raise InvalidValue("cannot be more than was produced", "unbilled")
    if month > step.today:
        raise InvalidValue("is in the future", "month")
    lock_instance(step)
    step.db.merge(Production(month=month, produced=produced, unbilled=unbilled))
    audit.record(step, None, f"Recorded {number(produced)} gallons produced in {month:%B %Y}")


def _figures(months: list[WaterMonth]) -> list[Cell]:
    known, sold = (
        [each.production for each in months if each.production],
        sum((each.sold for each in months), Decimal(0)),
    )
    if not known:
        return [None, sold, None, None, None]
    produced, unbilled = sum(each.produced for each in known), sum(each.unbilled for each in known)
    return [produced, sold, unbilled, produced - unbilled - sold, percent_lost(months)]
