"""Charges prepay a day and a read at a time, so that each month comes to its ordinary bill.

The fixed part is the bill for no usage, and the usage part is the rest. Each posting is the month's rounded
total so far less what has been posted, so no rounding ever adds up.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, time
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import groupby

from sqlalchemy import select

from portal.accounts.tables import Account
from portal.billing.calculation import service_of
from portal.core.calendar import DAY, add_months
from portal.core.money import dollars, to_cents
from portal.core.wording import number
from portal.district.instance import Step
from portal.language.dates import short_date
from portal.ledger.posting import build_charge
from portal.metering.meters import meters_in_service
from portal.metering.periods import Unbilled
from portal.metering.prepay_usage import ReadPair
from portal.metering.tables import Read, Span, UsagePeriod
from portal.prepay.tables import Enrollment, Month
from portal.prepay.usage import month_of, usage_by_month
from portal.rating.bill import rate_period
from portal.rating.service import Service


@dataclass
class PrepayRates:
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
        meters = meters_in_service(self.step, self.account.id)
        return replace(
            service_of(self.step.policy, self.account, self.account.class_key, meters), cycle="monthly"
        )


def charge_days(step: Step, tariff: PrepayRates, enrollment: Enrollment) -> None:
    """Posts each day that has ended, and trues up each month that has."""
    while (day := enrollment.next_day) < step.today:
        month, cents = _month(step, tariff.account, day), tariff.day_cents(day)
        monthly, days = tariff.bill_cents(Decimal(0), day), _last_day(day).day
        words = f"Daily charge for {short_date(day)}: {dollars(monthly)} a month ÷ {days} days"
        _post(step, tariff.account, f"day:{day}", "daily_charge", words, cents, day)
        month.fixed_cents += cents
        enrollment.next_day = day + DAY
        if day == _last_day(day):
            _true_up(step, tariff, month, step.calendar.day_of(enrollment.enrolled_at))


def charge_usage(step: Step, account: Account, unbilled: Unbilled, *, is_last: bool = False) -> None:
    """`is_last` settles up to the latest read, from which ordinary bills take over."""
    enrollment, tariff = step.db.get_one(Enrollment, account.id), PrepayRates(step, account)
    charge_days(step, tariff, enrollment)
    months = step.db.scalars(select(Month).where(Month.account_id == account.id)).all()
    after_closed = [add_months(month.first_day, 1) for month in months if month.is_closed]
    earliest = max([step.calendar.day_of(enrollment.enrolled_at), *after_closed])
    pairs = unbilled.running.pairs
    trusted = [*reversed(unbilled.reads), *(read for _, read, _ in pairs)]
    read_to = {read.meter_id: read.read_on for read in trusted if not read.meter.removed_on}
    for first_day, used in usage_by_month(step, account, unbilled, months, earliest, is_last).items():
        _charge_month(step, tariff, month := _month(step, account, first_day), used)
        if is_last or min(read_to.values(), default=first_day) > add_months(first_day, 1):
            _close(
                step, month, [pair for pair in pairs if month_of(pair, earliest) == first_day], unbilled.reads
            )


def _charge_month(step: Step, tariff: PrepayRates, month: Month, used: Decimal) -> None:
    if used == month.used:
        return
    account, day = tariff.account, min(step.today, _last_day(month.first_day))
    unit = step.policy.classes[account.class_key].unit
    total = tariff.bill_cents(used, day) - tariff.bill_cents(Decimal(0), day)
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


def _true_up(step: Step, tariff: PrepayRates, month: Month, enrolled_on: date) -> None:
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


def _close(step: Step, month: Month, pairs: Sequence[ReadPair], reads: Sequence[Read]) -> None:
    """Keeps the month as a usage period, for the chart and the baseline."""
    month.used_by_reads = sum((span.used for _, _, span in pairs), Decimal(0))
    by_position = sorted(pairs, key=lambda pair: (pair[1].meter.position, pair[1].meter_id))
    for position, of_one in groupby(by_position, lambda pair: pair[1].meter.position):
        same = list(of_one)
        spans = [span for _, _, span in same]
        used = sum((span.used for span in spans), Decimal(0))
        starts_on = min(span.from_date for span in spans)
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
                spans=[Span(**vars(span)) for span in spans],
            )
        )
    for before, last, _ in pairs:
        for read in reads:
            read.is_past |= read is before or (read.meter_id == last.meter_id and read.read_on < last.read_on)


def _month(step: Step, account: Account, day: date) -> Month:
    month = step.db.get(Month, (account.id, first_day := day.replace(day=1)))
    if month is None:
        month = Month(account_id=account.id, first_day=first_day, used=Decimal(0))
        month.usage_cents = month.fixed_cents = month.usage_entries = 0
        step.db.add(month)
    return month


def _post(
    step: Step, account: Account, key: str, kind: str, words: str, cents: int, for_day: date | None = None
) -> None:
    if cents:
        at = step.calendar.at(for_day, time.max) if for_day else step.now
        revenue = step.policy.classes[account.class_key].service
        entry = build_charge(step, account.id, f"prepay:{account.id}:{key}", kind, words, cents, revenue, at)
        entry.author = "system"
        step.db.add(entry)


def _share(monthly_cents: int, days: int, month: date) -> int:
    return to_cents(Fraction(monthly_cents * days, _last_day(month).day * 100))


def _last_day(day: date) -> date:
    return add_months(day, 0, 31)
