"""Charges prepay a day and a read at a time, so that each month comes to its ordinary bill.

The fixed part is the bill for no usage, and the usage part is the rest. Each posting is the month's rounded
total so far less what has been posted, so no rounding ever adds up.
"""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, time
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import groupby

from sqlalchemy import select

from portal.accounts.tables import Account
from portal.core.calendar import DAY, add_months
from portal.core.money import dollars, to_cents
from portal.core.wording import number, short_date
from portal.district.instance import Step
from portal.ledger.posting import draft_charge
from portal.metering.daily import interval_totals
from portal.metering.meters import meters_by_account
from portal.metering.periods import Unbilled
from portal.metering.tables import Read, Span, UsagePeriod
from portal.prepay.tables import Enrolment, Month
from portal.rating.bill import rate_period
from portal.rating.service import Service, parse_service


@dataclass
class Tariff:
    step: Step
    account: Account

    def bill_cents(self, used: Decimal, day: date, *, with_yearly: bool = False) -> int:
        return rate_period(
            self.step.policy, self._service, used, None, day, day.month if with_yearly else None
        ).total_cents

    def day_cents(self, day: date) -> int:
        monthly = self.bill_cents(Decimal(0), day)
        return _share(monthly, day.day, day) - _share(monthly, day.day - 1, day)

    @cached_property
    def _service(self) -> Service:
        meters = meters_by_account(self.step, [self.account.id])[self.account.id]
        sizes = [meter.size for meter in meters if not meter.removed_on]
        attributes = self.account.attributes | {"meter_size": "+".join(sizes) if all(sizes) else ""}
        return replace(parse_service(self.step.policy, self.account.class_key, attributes), cycle="monthly")


def charge_days(step: Step, tariff: Tariff, enrolment: Enrolment) -> None:
    """Posts each day that has ended, and trues up each month that has."""
    while (day := enrolment.next_day) < step.today:
        month, cents = _month(step, tariff.account, day), tariff.day_cents(day)
        monthly, days = tariff.bill_cents(Decimal(0), day), _last_day(day).day
        words = f"Daily charge for {short_date(day)}: {dollars(monthly)} a month ÷ {days} days"
        _post(step, tariff.account, f"day:{day}", "daily_charge", words, cents, day)
        month.fixed_cents += cents
        enrolment.next_day = day + DAY
        if day == _last_day(day):
            _true_up(step, tariff, month, step.calendar.day_of(enrolment.enrolled_at))


def charge_usage(step: Step, account: Account, unbilled: Unbilled) -> None:
    """Reads count first. Intervals count from each meter's last read, until a read covers them too."""
    enrolment, tariff = step.db.get_one(Enrolment, account.id), Tariff(step, account)
    charge_days(step, tariff, enrolment)
    enrolled_on = step.calendar.day_of(enrolment.enrolled_at)
    months = step.db.scalars(select(Month).where(Month.account_id == account.id)).all()
    earliest = max([enrolled_on, *(add_months(m.first_day, 1) for m in months if m.is_closed)])

    def month_of(day: date) -> date:
        return max(day, earliest).replace(day=1)

    used = defaultdict(Decimal, {month.first_day: Decimal(0) for month in months if not month.is_closed})
    by_month: defaultdict[date, list[tuple[Read, Read, Span]]] = defaultdict(list)
    read_to = {read.meter_id: read.read_on for read in reversed(unbilled.reads)}
    for pair in unbilled.running.pairs:
        _, read, span = pair
        month, read_to[read.meter_id] = (
            month_of(read.read_on - DAY),
            read.read_on,
        )  # A read closes the day before it.
        used[month] += span.used
        by_month[month].append(pair)
    for _, meter_id, day, amount in interval_totals(
        step, [account.id], min(read_to.values(), default=earliest)
    ):
        if day >= read_to.get(meter_id, earliest):
            used[month_of(day)] += amount
    for first_day, amount in sorted(used.items()):
        _charge_month(step, tariff, _month(step, account, first_day), max(amount, Decimal(0)))
    in_service = {read.meter_id for read in unbilled.reads if not read.meter.removed_on}
    for first_day in sorted(used):
        if in_service and all(read_to[meter_id] > add_months(first_day, 1) for meter_id in in_service):
            _close(step, _month(step, account, first_day), by_month[first_day], unbilled.reads)


def _charge_month(step: Step, tariff: Tariff, month: Month, used: Decimal) -> None:
    if used == month.used:
        return
    account, day = tariff.account, min(step.today, _last_day(month.first_day))
    unit, total = (
        step.policy.classes[account.class_key].unit,
        tariff.bill_cents(used, day) - tariff.bill_cents(Decimal(0), day),
    )
    change = (
        f"Usage, {number(used - month.used)} {unit}"
        if used > month.used
        else f"Usage corrected, {number(month.used - used)} {unit} less"
    )
    words = f"{change}: {month.first_day:%B} so far is {number(used)} {unit}, which costs {dollars(total)}"
    month.usage_entries += 1
    _post(
        step,
        account,
        f"usage:{month.first_day}:{month.usage_entries}",
        "usage",
        words,
        total - month.usage_cents,
    )
    month.used, month.usage_cents = used, total


def _true_up(step: Step, tariff: Tariff, month: Month, enrolled_on: date) -> None:
    """Posts nothing, unless the rates changed within the month or it has a yearly charge."""
    day = _last_day(month.first_day)
    monthly, days_before = tariff.bill_cents(Decimal(0), day), max((enrolled_on - month.first_day).days, 0)
    ordinary = tariff.bill_cents(month.used, day, with_yearly=True) - _share(monthly, days_before, day)
    charged = month.usage_cents + month.fixed_cents
    words = (
        f"True-up for {day:%B}: the ordinary bill is {dollars(ordinary)}, and {dollars(charged)} was charged"
    )
    _post(step, tariff.account, f"true-up:{month.first_day}", "true_up", words, ordinary - charged, day)
    month.usage_cents = tariff.bill_cents(month.used, day) - monthly
    month.fixed_cents = ordinary - month.usage_cents


def _close(step: Step, month: Month, pairs: Sequence[tuple[Read, Read, Span]], reads: Sequence[Read]) -> None:
    """Keeps the month as a usage period, for the chart and the baseline."""
    month.is_closed = True
    by_position = sorted(pairs, key=lambda pair: (pair[1].meter.position, pair[1].meter_id))
    for position, of_one in groupby(by_position, lambda pair: pair[1].meter.position):
        same = list(of_one)
        spans = [span for _, _, span in same]
        used, starts_on = (
            sum((span.used for span in spans), Decimal(0)),
            min(span.from_date for span in spans),
        )
        ends_on = min(max(span.to_date for span in spans), _last_day(month.first_day))
        step.db.add(
            UsagePeriod(
                account_id=month.account_id,
                position=position,
                starts_on=starts_on,
                ends_on=ends_on,
                used=used,
                carried_in=Decimal(0),
                billed=used,
                spans=spans,
            )
        )
    for before, last, _ in pairs:
        for read in reads:
            read.is_past |= read is before or (read.meter_id == last.meter_id and read.read_on < last.read_on)


def _month(step: Step, account: Account, day: date) -> Month:
    month = step.db.get(Month, (account.id, first_day := day.replace(day=1)))
    if month is None:
        nothing = {
            "used": Decimal(0),
            "usage_cents": 0,
            "fixed_cents": 0,
            "usage_entries": 0,
            "is_closed": False,
        }
        step.db.add(month := Month(account_id=account.id, first_day=first_day, **nothing))
    return month


def _post(
    step: Step, account: Account, key: str, kind: str, words: str, cents: int, for_day: date | None = None
) -> None:
    if cents:
        at, revenue = (
            step.calendar.at(for_day, time.max) if for_day else step.now,
            step.policy.classes[account.class_key].service,
        )
        entry = draft_charge(step, account.id, f"prepay:{account.id}:{key}", kind, words, cents, revenue, at)
        entry.author = "system"
        step.db.add(entry)


def _share(monthly_cents: int, days: int, month: date) -> int:
    return to_cents(Fraction(monthly_cents * days, _last_day(month).day * 100))


def _last_day(day: date) -> date:
    return day.replace(day=monthrange(day.year, day.month)[1])
