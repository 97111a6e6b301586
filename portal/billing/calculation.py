"""Calculates the bills that an account is due, without saving anything."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import lru_cache

from portal.accounts.enums import AccountStatus, ShutoffCause
from portal.accounts.tables import Account
from portal.core.calendar import DAY, add_months
from portal.core.errors import InvalidValue, PortalError
from portal.core.money import dollars
from portal.core.wording import number
from portal.language.dates import short_date
from portal.language.phrases import phrase, series
from portal.metering.history import winter_average
from portal.metering.periods import OpenPeriod, UnbilledUsage
from portal.metering.tables import Meter
from portal.metering.usage import Period
from portal.policy.model import Policy
from portal.policy.tariff import WinterAverage
from portal.rating.bill import rate_period
from portal.rating.caching import ByIdentity
from portal.rating.enums import LineKind, PeriodKind
from portal.rating.lines import Line, total_of
from portal.rating.service import Service, parse_service

_NOT_BILLED_IN_ADVANCE = (AccountStatus.APPLIED, AccountStatus.PULLED, AccountStatus.FORFEITED)


@dataclass(frozen=True)
class CalculatedBill:
    starts_on: date
    ends_on: date
    lines: Sequence[Line]
    periods: Sequence[OpenPeriod] = ()
    billed_through: date | None = None  # For service with no meter.

    @property
    def opening_minimum_cents(self) -> int:
        return total_of(line for line in self.lines if line.kind is LineKind.OPENING_MINIMUM)

    @property
    def total_cents(self) -> int:
        return total_of(self.lines)


def calculate_bills(
    policy: Policy, account: Account, unbilled: UnbilledUsage, today: date, last_billed_on: date | None
) -> list[CalculatedBill]:
    """Calculate a bill for each period that is ready, oldest first."""
    yearly_month = _yearly_month(account, today, last_billed_on)
    try:
        if policy.classes[account.class_key].metered:
            bills = list(_metered_bills(policy, account, unbilled, yearly_month))
        else:
            has_bills = last_billed_on is not None
            bills = list(_bills_in_advance(policy, account, today, yearly_month, has_bills))
    except InvalidValue as error:
        raise PortalError(f"Its {error.field} {error}.") from None
    return list(_with_account_lines(policy, account, bills))


def service_of(policy: Policy, account: Account, class_key: str, meters: Sequence[Meter]) -> Service:
    """Gather what the price of these meters' usage depends on."""
    sizes = tuple(meter.size for meter in meters)
    return _metered_service(ByIdentity(policy), class_key, tuple(account.attributes.items()), sizes)


def check_can_be_priced(policy: Policy, class_key: str, attributes: Mapping[str, str], today: date) -> None:
    """Raise `InvalidValue` if such a service could not be billed, today or under rates still to come."""
    service = parse_service(policy, class_key, attributes)
    for rates in policy.classes[service.class_key].rates:
        rate_period(policy, service, 0, None, max(rates.effective, today), None)


@lru_cache(maxsize=1024)  # Most accounts are alike.
def _metered_service(
    key: ByIdentity[Policy],
    class_key: str,
    attributes: tuple[tuple[str, str], ...],
    given_sizes: tuple[str, ...],
) -> Service:
    policy = key.value
    default_size = str(policy.classes[class_key].default_meter_size or "")
    sizes = [size or default_size for size in given_sizes]
    meter_size = "+".join(sizes) if all(sizes) else ""
    return parse_service(policy, class_key, dict(attributes) | {"meter_size": meter_size})


def _yearly_month(account: Account, today: date, last_billed_on: date | None) -> int | None:
    """A yearly charge goes on the account's first bill of the month, or on that bill's replacement."""
    if account.yearly_month_owed:
        return account.yearly_month_owed
    if last_billed_on is None or last_billed_on < today.replace(day=1):
        return today.month
    return None


def _metered_bills(
    policy: Policy, account: Account, unbilled: UnbilledUsage, yearly_month: int | None
) -> Iterator[CalculatedBill]:
    for periods in unbilled.ready:
        lines: list[Line] = []
        for period in periods:
            period_lines = _rate_open_period(policy, account, period, yearly_month)
            if len(periods) > 1:
                period_lines = [_naming_the_meters(line, period.meters) for line in period_lines]
            lines += period_lines
            yearly_month = None
        starts_on = min(period.usage.starts_on for period in periods)
        ends_on = max(period.usage.ends_on for period in periods)
        yield CalculatedBill(starts_on, ends_on, lines, periods)


def _naming_the_meters(line: Line, meters: Sequence[Meter]) -> Line:
    numbers = series(meter.number for meter in meters)
    description = phrase("Meter %(number)s: %(charge)s", number=numbers, charge=line.description)
    return line._replace(description=description)


def _rate_open_period(
    policy: Policy, account: Account, period: OpenPeriod, yearly_month: int | None
) -> list[Line]:
    usage = period.usage
    service = service_of(policy, account, account.class_key, period.meters)
    kind = _kind_of_period(account, usage.starts_on, usage.ends_on)
    if kind != service.period:
        service = replace(service, period=kind)
    for charge in policy.classes[account.class_key].rates_on(usage.ends_on).charges:
        if isinstance(charge, WinterAverage):
            average = winter_average(period.earlier, charge, usage.ends_on)
            if average is not None:
                service = replace(service, sewer_average=average)
    lines = list(
        rate_period(policy, service, usage.billed, usage.starts_on, usage.ends_on, yearly_month).lines
    )
    for estimated, true_share in period.corrections:
        if true_share != estimated.billed:
            lines.append(_estimate_correction(policy, service, estimated, true_share))
    return lines


def _estimate_correction(policy: Policy, service: Service, estimated: Period, true_share: Decimal) -> Line:
    """Charge or credit the difference between an estimated period and its true share of the usage."""
    class_key = estimated.class_key if estimated.class_key in policy.classes else service.class_key
    service = replace(service, class_key=class_key, period=PeriodKind.REGULAR)
    customer_class = policy.classes[class_key]

    def cost_of(usage: Decimal) -> int:
        return rate_period(policy, service, usage, estimated.starts_on, estimated.ends_on, None).total_cents

    charged_cents = cost_of(estimated.billed)
    true_cents = cost_of(true_share)
    working = phrase(
        "The true read puts %(usage)s %(unit)s in those days, which costs %(cost)s. "
        "The estimate of %(estimate)s cost %(charged)s",
        usage=number(true_share),
        unit=customer_class.unit.label,
        cost=dollars(true_cents),
        estimate=number(estimated.billed),
        charged=dollars(charged_cents),
    )
    description = phrase("Estimate to %(date)s, corrected", date=short_date(estimated.ends_on))
    return Line(
        LineKind.ESTIMATE_CORRECTION, description, working, true_cents - charged_cents, customer_class.service
    )


def _bills_in_advance(
    policy: Policy, account: Account, today: date, yearly_month: int | None, has_bills: bool
) -> Iterator[CalculatedBill]:
    """Bill service with no meter for each cycle that has begun, or credit the days after it closed."""
    service = parse_service(policy, account.class_key, account.attributes)
    if account.status in _NOT_BILLED_IN_ADVANCE:
        return
    start = account.billed_through or today.replace(day=1)
    closed_on = account.closed_on or date.max
    owed_through = closed_on
    if account.opened_on:  # However short the stay, its first month is paid for.
        owed_through = max(closed_on, add_months(account.opened_on, 1))
    if owed_through < start:
        yield _credit_for_unused_days(policy, service, owed_through, start)

    while start <= today and start < closed_on:
        starts_on_last_day_of_month = (start + DAY).day == 1
        cycle_end = add_months(start, service.cycle.months, 31 if starts_on_last_day_of_month else None)
        end = min(cycle_end, closed_on)
        # Cycles that ended before the first bill here were the old system's.
        if has_bills or account.opened_on or end > today or end == closed_on:
            kind = _kind_of_period(account, start, end) if end < cycle_end else service.period
            rated = rate_period(policy, replace(service, period=kind), 0, start, end, yearly_month)
            yield CalculatedBill(start, end, rated.lines, billed_through=end)
            yearly_month = None
        start = end


def _credit_for_unused_days(policy: Policy, service: Service, start: date, end: date) -> CalculatedBill:
    rated = rate_period(policy, replace(service, period=PeriodKind.CLOSING), 0, start, end, None)
    credits = [
        line._replace(
            kind=LineKind.UNUSED_SERVICE,
            description=phrase("Not used: %(charge)s", charge=line.description),
            amount_cents=-line.amount_cents,
        )
        for line in rated.lines
    ]
    return CalculatedBill(start, end, credits, billed_through=start)


def _kind_of_period(account: Account, starts_on: date, ends_on: date) -> PeriodKind:
    if starts_on == account.opened_on:
        return PeriodKind.OPENING
    if ends_on == account.closed_on:
        return PeriodKind.CLOSING
    return PeriodKind.REGULAR


def _with_account_lines(
    policy: Policy, account: Account, bills: Sequence[CalculatedBill]
) -> Iterator[CalculatedBill]:
    """Add the lines that come from the account's own state, and not from its rates."""
    revenue = policy.classes[account.class_key].service
    seasonal_fee = policy.requests.turn_off.seasonal_fee if policy.requests.turn_off else 0
    credit_cents = account.opening_credit_cents
    for bill in bills:
        added = []
        if credit_cents and not _closed_within_a_month(account):
            description = phrase("Credit for the opening minimum")
            working = phrase("What it added to your first bill")
            added.append(Line(LineKind.OPENING_CREDIT, description, working, -credit_cents, revenue))
        if seasonal_fee and ShutoffCause.SEASONAL in account.shutoffs:
            description = phrase("Seasonal meter fee")
            working = phrase("%(amount)s a month while service is off", amount=dollars(seasonal_fee))
            added.append(Line(LineKind.SEASONAL_FEE, description, working, seasonal_fee, revenue))
        credit_cents = bill.opening_minimum_cents
        yield replace(bill, lines=[*bill.lines, *added]) if added else bill


def _closed_within_a_month(account: Account) -> bool:
    if account.opened_on is None or account.closed_on is None:
        return False
    return account.closed_on < add_months(account.opened_on, 1)
