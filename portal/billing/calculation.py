"""Works out the bills that an account is due, without saving anything."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from portal.accounts.tables import Account
from portal.core.calendar import DAY, add_months
from portal.core.errors import InvalidValue, PortalError
from portal.core.money import dollars
from portal.core.wording import number
from portal.language.dates import short_date
from portal.language.phrases import series
from portal.metering.history import winter_average
from portal.metering.periods import OpenPeriod, Unbilled
from portal.metering.tables import Meter, UsagePeriod
from portal.policy.model import MONTHS_IN, Policy
from portal.policy.tariff import WinterAverage
from portal.rating.bill import OPENING_MINIMUM, Line, rate_period
from portal.rating.service import Service, parse_service

OPENING_CREDIT = "Credit for the opening minimum"


@dataclass(frozen=True)
class CalculatedBill:
    starts_on: date
    ends_on: date
    lines: Sequence[Line]
    periods: Sequence[OpenPeriod] = ()
    billed_through: date | None = None  # For service with no meter.

    @property
    def opening_minimum_cents(self) -> int:
        return sum(line.amount_cents for line in self.lines if line.description.endswith(OPENING_MINIMUM))

    @property
    def total_cents(self) -> int:
        return sum(line.amount_cents for line in self.lines)


def calculate_bills(
    policy: Policy, account: Account, unbilled: Unbilled, today: date, last_billed_on: date | None
) -> list[CalculatedBill]:
    # A yearly charge goes on the account's first bill of the month, and on no other.
    is_first = last_billed_on is None or last_billed_on < today.replace(day=1)
    yearly_month = account.yearly_month_owed or (today.month if is_first else None)
    try:
        if policy.classes[account.class_key].metered:
            drafts = list(_metered(policy, account, unbilled, yearly_month))
        else:
            drafts = list(_in_advance(policy, account, today, yearly_month, last_billed_on is not None))
    except InvalidValue as error:
        raise PortalError(f"Its {error.field} {error}.") from None
    return list(_with_extras(policy, account, drafts))


def service_of(policy: Policy, account: Account, class_key: str, meters: Sequence[Meter]) -> Service:
    sizes = [meter.size or str(policy.classes[class_key].default_meter_size or "") for meter in meters]
    return parse_service(
        policy, class_key, account.attributes | {"meter_size": "+".join(sizes) if all(sizes) else ""}
    )


def check_can_be_priced(policy: Policy, class_key: str, attributes: Mapping[str, str], today: date) -> None:
    """Raises `InvalidValue` if such a service could not be billed, today or under rates still to come."""
    service = parse_service(policy, class_key, attributes)
    for rates in policy.classes[service.class_key].rates:
        rate_period(policy, service, 0, None, max(rates.effective, today), None)


def _metered(
    policy: Policy, account: Account, unbilled: Unbilled, yearly_month: int | None
) -> Iterator[CalculatedBill]:
    for periods in unbilled.ready:
        lines: list[Line] = []
        for period in periods:
            prefix = f"Meter {series(m.number for m in period.meters)}: " if len(periods) > 1 else ""
            rated = _rate(policy, account, period, yearly_month)
            lines += (
                [replace(line, description=prefix + line.description) for line in rated] if prefix else rated
            )
            yearly_month = None
        usages = [period.usage for period in periods]
        yield CalculatedBill(min(u.starts_on for u in usages), max(u.ends_on for u in usages), lines, periods)


def _rate(policy: Policy, account: Account, period: OpenPeriod, yearly_month: int | None) -> Sequence[Line]:
    usage, customer_class = period.usage, policy.classes[account.class_key]
    service = service_of(policy, account, account.class_key, period.meters)
    if (kind := _kind_of_period(account, usage.starts_on, usage.ends_on)) != service.period:
        service = replace(service, period=kind)
    for charge in customer_class.rates_on(usage.ends_on).charges:
        if isinstance(charge, WinterAverage):
            average = winter_average(period.earlier, charge, usage.ends_on)
            service = service if average is None else replace(service, sewer_average=average)
    lines = rate_period(policy, service, usage.billed, usage.starts_on, usage.ends_on, yearly_month).lines
    return [
        *lines,
        *(_correction(policy, service, *each) for each in period.corrections if each[1] != each[0].billed),
    ]


def _correction(policy: Policy, service: Service, estimated: UsagePeriod, share: Decimal) -> Line:
    service = (
        replace(service, class_key=estimated.class_key) if estimated.class_key in policy.classes else service
    )
    customer_class, days = policy.classes[service.class_key], (estimated.starts_on, estimated.ends_on)
    charged, true = (
        rate_period(policy, replace(service, period="regular"), each, *days, None).total_cents
        for each in (estimated.billed, share)
    )
    working = (
        f"The true read puts {number(share)} {customer_class.unit} in "
        f"those days, which costs {dollars(true)}. "
        f"The estimate of {number(estimated.billed)} cost {dollars(charged)}"
    )
    return Line(
        f"Estimate to {short_date(estimated.ends_on)}, corrected",
        working,
        true - charged,
        customer_class.service,
    )


def _in_advance(
    policy: Policy, account: Account, today: date, yearly_month: int | None, has_bills: bool
) -> Iterator[CalculatedBill]:
    service = parse_service(policy, account.class_key, account.attributes)
    start, closed_on = account.billed_through or today.replace(day=1), account.closed_on
    if account.status in ("applied", "pulled", "forfeited"):
        return
    # However short the stay, its first month is paid for.
    paid_to = max(closed_on or date.max, add_months(account.opened_on, 1) if account.opened_on else date.min)
    if paid_to < start:
        unused = rate_period(policy, replace(service, period="closing"), 0, paid_to, start, None).lines
        lines = [
            replace(each, description=f"Not used: {each.description}", amount_cents=-each.amount_cents)
            for each in unused
        ]
        yield CalculatedBill(paid_to, start, lines, billed_through=paid_to)
    while start <= today and start < (closed_on or date.max):
        whole = add_months(start, MONTHS_IN[service.cycle], 31 if (start + DAY).day == 1 else None)
        end = min(whole, closed_on or date.max)
        # Cycles that ended before the first bill here were the old system's.
        if has_bills or account.opened_on or end > today or end == closed_on:
            part = replace(service, period=_kind_of_period(account, start, end)) if end < whole else service
            yield CalculatedBill(
                start, end, rate_period(policy, part, 0, start, end, yearly_month).lines, billed_through=end
            )
            yearly_month = None
        start = end


def _kind_of_period(account: Account, starts_on: date, ends_on: date) -> str:
    return (
        "opening"
        if starts_on == account.opened_on
        else "closing"
        if ends_on == account.closed_on
        else "regular"
    )


def _is_short_stay(account: Account) -> bool:
    return bool(
        account.opened_on and account.closed_on and account.closed_on < add_months(account.opened_on, 1)
    )


def _with_extras(
    policy: Policy, account: Account, drafts: Sequence[CalculatedBill]
) -> Iterator[CalculatedBill]:
    owed_back, revenue = account.opening_credit_cents, policy.classes[account.class_key].service
    seasonal_fee = policy.requests.turn_off.seasonal_fee if policy.requests.turn_off else 0
    for draft in drafts:
        lines = list(draft.lines)
        if owed_back and not _is_short_stay(account):
            lines.append(Line(OPENING_CREDIT, "What it added to your first bill", -owed_back, revenue))
        if seasonal_fee and "seasonal" in account.shutoffs:
            lines.append(
                Line(
                    "Seasonal meter fee",
                    f"{dollars(seasonal_fee)} a month while service is off",
                    seasonal_fee,
                    revenue,
                )
            )
        owed_back = draft.opening_minimum_cents
        yield replace(draft, lines=lines)
