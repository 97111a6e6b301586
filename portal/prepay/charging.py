"""Charges prepay a day and a read at a time, so that each month comes to its ordinary bill.

The arithmetic is in accrual.py. The caller holds the account's lock.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, time
from decimal import Decimal
from functools import cached_property

from sqlalchemy import select

from portal.accounts.tables import Account
from portal.billing.calculation import service_of
from portal.billing.tables import IS_CANCELED, Bill, BillLine
from portal.core.calendar import DAY, add_months
from portal.core.money import dollars
from portal.core.wording import number
from portal.district.instance import Step
from portal.language.dates import month_name, short_date
from portal.language.phrases import Phrase, phrase
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.posting import Origin, build_charge
from portal.metering.enums import ReadKind, SpellKind
from portal.metering.meters import meters_in_service
from portal.metering.periods import UnbilledUsage
from portal.metering.prepay_usage import ReadPair
from portal.metering.spells import days_within, spells_of
from portal.metering.tables import Read, Span, UsagePeriod
from portal.metering.usage import total_used
from portal.policy.enums import Cycle
from portal.prepay import accrual
from portal.prepay.tables import Enrollment, PrepayMonth
from portal.prepay.usage import monthly_usage
from portal.rating.bill import rate_period
from portal.rating.length import calendar_month
from portal.rating.service import Service


@dataclass
class PrepayRates:
    """Prices a month of one account's service as an ordinary bill, at the rates of a given day."""

    step: Step
    account: Account

    def bill_cents(self, used: Decimal, day: date, *, with_yearly: bool = False) -> int:
        yearly_months = (day.month,) if with_yearly else ()
        length = calendar_month(accrual.last_day_of_month(day).day)
        return rate_period(
            self.step.policy, self._service, used, None, day, yearly_months, length
        ).total_cents

    def fixed_cents(self, day: date) -> int:
        return self.bill_cents(Decimal(0), day)

    def usage_cents(self, used: Decimal, day: date) -> int:
        return self.bill_cents(used, day) - self.fixed_cents(day)

    def day_cents(self, day: date) -> int:
        return accrual.share_of_day(self.fixed_cents(day), day)

    def month_usage_cents(self, used: Decimal, month: date) -> int:
        """Price a month's usage at the rates of its last day, or of today while it lasts."""
        return self.usage_cents(used, min(self.step.today, accrual.last_day_of_month(month)))

    def days_cents(self, start: date, end: date) -> int:
        """Price the days from `start` up to, and not including, `end`."""
        return sum(self.day_cents(start + DAY * offset) for offset in range((end - start).days))

    @cached_property
    def _service(self) -> Service:
        meters = meters_in_service(self.step, self.account.id)
        service = service_of(self.step.policy, self.account, self.account.class_key, meters)
        return replace(service, cycle=Cycle.MONTHLY)


def charge_days(step: Step, rates: PrepayRates, enrollment: Enrollment) -> None:
    """Post each day that has ended, and true up each month that has."""
    while enrollment.next_day < step.today:
        day = enrollment.next_day
        month = _month_of(step, rates.account, day)
        _charge_day(step, rates, month, day)
        enrollment.next_day = day + DAY
        if day == accrual.last_day_of_month(day):
            _true_up(step, rates, month)


def charge_days_before(step: Step, account: Account, first_day: date) -> None:
    """Post the monthly charges from this day up to today, when prepay starts, in one entry for each month."""
    rates = PrepayRates(step, account)
    for start, end in accrual.by_month(first_day, step.today):
        cents = rates.days_cents(start, end)
        description = phrase(
            "Monthly charges for %(start)s to %(end)s, before prepay",
            start=short_date(start),
            end=short_date(end),
        )
        working = phrase(
            "%(amount)s a month × %(days)s days ÷ %(days_in_month)s",
            amount=dollars(rates.fixed_cents(start)),
            days=(end - start).days,
            days_in_month=accrual.last_day_of_month(start).day,
        )
        _post(step, account, f"day:{start}", EntryKind.DAILY_CHARGE, description, working, cents)
        _month_of(step, account, start).fixed_cents += cents


def charge_usage(step: Step, account: Account, unbilled: UnbilledUsage, *, is_last: bool = False) -> None:
    """Bring each open month's usage charge up to date, and close the months that reads have passed.

    `is_last` settles up to the latest read, from which ordinary bills take over.
    """
    enrollment = step.db.get_one(Enrollment, account.id)
    rates = PrepayRates(step, account)
    charge_days(step, rates, enrollment)
    months = months_of(step, account)
    earliest = first_open_day(spells_of(step, account.id, SpellKind.PREPAY)[-1].starts_on, months)
    all_read_to = _day_all_meters_are_read_to(unbilled)
    usage = monthly_usage(step, account, unbilled, months, earliest, to_last_read=is_last)
    for first_day, used in usage.items():
        month = _month_of(step, account, first_day)
        _charge_month(step, rates, month, used)
        if is_last or all_read_to > add_months(first_day, 1):
            pairs = [
                pair
                for pair in unbilled.prepay.pairs
                if accrual.month_of_read(pair.later.read_on, earliest) == first_day
            ]
            _close_month(step, month, pairs, unbilled.reads)


def months_of(step: Step, account: Account) -> Sequence[PrepayMonth]:
    return step.db.scalars(select(PrepayMonth).where(PrepayMonth.account_id == account.id)).all()


def first_open_day(first_day: date, months: Sequence[PrepayMonth]) -> date:
    """Return the first day that usage can still be charged in, for prepay that charges from `first_day`."""
    return max([first_day, *(add_months(month.first_day, 1) for month in months if month.is_closed)])


def _day_all_meters_are_read_to(unbilled: UnbilledUsage) -> date:
    """Return the earliest of the last trusted reads of the meters in service."""
    last_trusted = {read.meter_id: read for read in reversed(unbilled.reads)}  # A meter's first is trusted.
    for pair in unbilled.prepay.pairs:
        last_trusted[pair.later.meter_id] = pair.later
    return min(
        (read.read_on for read in last_trusted.values() if not read.meter.removed_on), default=date.min
    )


def _charge_day(step: Step, rates: PrepayRates, month: PrepayMonth, day: date) -> None:
    monthly_cents = rates.fixed_cents(day)
    cents = accrual.share_of_day(monthly_cents, day)
    description = phrase("Daily charge for %(day)s", day=short_date(day))
    working = phrase(
        "%(amount)s a month ÷ %(days)s days",
        amount=dollars(monthly_cents),
        days=accrual.last_day_of_month(day).day,
    )
    _post(step, rates.account, f"day:{day}", EntryKind.DAILY_CHARGE, description, working, cents, day)
    month.fixed_cents += cents


def _charge_month(step: Step, rates: PrepayRates, month: PrepayMonth, used: Decimal) -> None:
    if used == month.used:
        return
    unit = step.policy.classes[rates.account.class_key].unit.label
    total_cents = rates.month_usage_cents(used, month.first_day)
    change = number(abs(used - month.used))
    if used > month.used:
        description = phrase("Usage, %(amount)s %(unit)s", amount=change, unit=unit)
    else:
        description = phrase("Usage corrected, %(amount)s %(unit)s less", amount=change, unit=unit)
    working = phrase(
        "%(month)s so far is %(amount)s %(unit)s, which costs %(cost)s",
        month=month_name(month.first_day.month),
        amount=number(used),
        unit=unit,
        cost=dollars(total_cents),
    )
    month.usage_entries += 1
    key = f"usage:{month.first_day}:{month.usage_entries}"
    _post(step, rates.account, key, EntryKind.USAGE, description, working, total_cents - month.usage_cents)
    month.used = used
    month.usage_cents = total_cents


def _true_up(step: Step, rates: PrepayRates, month: PrepayMonth) -> None:
    """Post any difference from the ordinary bill. Only new rates or a yearly charge can make one."""
    last_day = accrual.last_day_of_month(month.first_day)
    spells = spells_of(step, rates.account.id, SpellKind.PREPAY)
    prepay_days = days_within(spells, [SpellKind.PREPAY], month.first_day, last_day + DAY)
    with_yearly = not _had_yearly_charge(step, month)
    true_up = accrual.true_up(
        month.first_day,
        last_day.day - prepay_days,
        bill_cents=rates.bill_cents(month.used, last_day, with_yearly=with_yearly),
        fixed_cents=rates.fixed_cents(last_day),
        charged_cents=month.usage_cents + month.fixed_cents,
    )
    description = phrase("True-up for %(month)s", month=month_name(last_day.month))
    working = phrase(
        "the ordinary bill is %(bill)s, and %(charged)s was charged",
        bill=dollars(true_up.ordinary_cents),
        charged=dollars(true_up.charged_cents),
    )
    key = f"true-up:{month.first_day}"
    _post(
        step, rates.account, key, EntryKind.TRUE_UP, description, working, true_up.difference_cents, last_day
    )
    month.usage_cents = rates.usage_cents(month.used, last_day)
    month.fixed_cents = true_up.ordinary_cents - month.usage_cents


def _had_yearly_charge(step: Step, month: PrepayMonth) -> bool:
    """Say whether a bill carried this month's yearly charges, before the account joined."""
    query = select(Bill.id).join(BillLine).where(Bill.account_id == month.account_id, ~IS_CANCELED)
    query = query.where(Bill.dated_on >= month.first_day, BillLine.yearly_month == month.first_day.month)
    return step.db.scalar(query.limit(1)) is not None


def _close_month(step: Step, month: PrepayMonth, pairs: Sequence[ReadPair], reads: Sequence[Read]) -> None:
    """Keep the month as a usage period for each connection, for the chart and the baseline."""
    month.used_by_reads = total_used([pair.span for pair in pairs])
    spans_by_position = defaultdict(list)
    for pair in pairs:
        spans_by_position[pair.later.meter.position].append(pair.span)
    for position, spans in sorted(spans_by_position.items()):
        last_read_on = max(span.to_date for span in spans)
        period = UsagePeriod(
            account_id=month.account_id,
            position=position,
            starts_on=min(span.from_date for span in spans),
            ends_on=min(last_read_on, accrual.last_day_of_month(month.first_day)),
            used=total_used(spans),
            carried_in=Decimal(0),
            billed=total_used(spans),
            spans=[Span(**vars(span)) for span in spans],
        )
        step.db.add(period)
    for earlier, later, _ in pairs:
        earlier.is_past = True
        if later.kind == ReadKind.FINAL:  # No period starts from a meter that has been replaced.
            later.is_past = True
        for read in reads:  # And those that were stepped over.
            if read.meter_id == later.meter_id and read.read_on < later.read_on:
                read.is_past = True


def _month_of(step: Step, account: Account, day: date) -> PrepayMonth:
    """Load the month that has this day, or start it."""
    first_day = day.replace(day=1)
    month = step.db.get(PrepayMonth, (account.id, first_day))
    if month is None:
        month = PrepayMonth(
            account_id=account.id,
            first_day=first_day,
            used=Decimal(0),
            usage_cents=0,
            fixed_cents=0,
            usage_entries=0,
        )
        step.db.add(month)
    return month


def _post(
    step: Step,
    account: Account,
    key: str,
    kind: EntryKind,
    description: Phrase,
    working: Phrase,
    cents: int,
    for_day: date | None = None,
) -> None:
    """Post a charge that is not zero. It counts from the end of `for_day`, or else from now."""
    if not cents:
        return
    at = step.calendar.at(for_day, time.max) if for_day else step.now
    origin = Origin(f"prepay:{account.id}:{key}", Cause.PREPAY_SERVICE)
    revenue = step.policy.classes[account.class_key].service
    entry = build_charge(step, account.id, origin, kind, description, cents, revenue, at, working=working)
    entry.author = "system"  # Whoever's payment or import happened to bring it about.
    step.db.add(entry)
