"""Works out the bills that an account is due, without saving anything."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from portal.accounts.tables import Account
from portal.core.calendar import DAY, add_months
from portal.core.errors import InvalidValue, PortalError
from portal.core.wording import series
from portal.metering.history import winter_average
from portal.metering.periods import OpenPeriod, Unbilled
from portal.policy.model import MONTHS_IN, Policy
from portal.policy.tariff import WinterAverage
from portal.rating.bill import Line, rate_period
from portal.rating.service import parse_service


@dataclass(frozen=True)
class Draft:
    starts_on: date
    ends_on: date
    lines: Sequence[Line]
    periods: Sequence[OpenPeriod] = ()

    @property
    def total_cents(self) -> int:
        return sum(line.amount_cents for line in self.lines)


def draft_bills(
    policy: Policy, account: Account, unbilled: Unbilled, today: date, last_billed_on: date | None
) -> list[Draft]:
    # A yearly charge goes on the account's first bill of the month, and on no other.
    is_first = last_billed_on is None or last_billed_on < today.replace(day=1)
    yearly_month = today.month if is_first else None
    try:
        if policy.classes[account.class_key].metered:
            return list(_metered(policy, account, unbilled, yearly_month))
        if account.status in ("pulled", "forfeited"):
            return []
        return list(_in_advance(policy, account, today, yearly_month, last_billed_on is not None))
    except InvalidValue as error:
        raise PortalError(f"Its {error.field} {error}.") from None


def check_priced(policy: Policy, class_key: str, attributes: Mapping[str, str], today: date) -> None:
    """Raises `InvalidValue` if such a service could not be billed, today or under rates still to come."""
    service = parse_service(policy, class_key, attributes)
    for rates in policy.classes[service.class_key].rates:
        rate_period(policy, service, 0, None, max(rates.effective, today), None)


def _metered(
    policy: Policy, account: Account, unbilled: Unbilled, yearly_month: int | None
) -> Iterator[Draft]:
    for periods in unbilled.ready:
        lines: list[Line] = []
        for period in periods:
            prefix = f"Meter {series(m.number for m in period.meters)}: " if len(periods) > 1 else ""
            rated = _rate(policy, account, period, yearly_month)
            lines += [replace(line, description=prefix + line.description) for line in rated]
            yearly_month = None
        usages = [period.usage for period in periods]
        yield Draft(min(u.starts_on for u in usages), max(u.ends_on for u in usages), lines, periods)


def _rate(policy: Policy, account: Account, period: OpenPeriod, yearly_month: int | None) -> Sequence[Line]:
    usage, customer_class = period.usage, policy.classes[account.class_key]
    sizes = [meter.size or str(customer_class.default_meter_size or "") for meter in period.meters]
    attributes = account.attributes | {"meter_size": "+".join(sizes) if all(sizes) else ""}
    service = parse_service(policy, account.class_key, attributes)
    for charge in customer_class.rates_on(usage.ends_on).charges:
        if isinstance(charge, WinterAverage):
            average = winter_average(period.earlier, charge, usage.ends_on)
            service = service if average is None else replace(service, sewer_average=average)
    return rate_period(policy, service, usage.billed, usage.starts_on, usage.ends_on, yearly_month).lines


def _in_advance(
    policy: Policy, account: Account, today: date, yearly_month: int | None, has_bills: bool
) -> Iterator[Draft]:
    service = parse_service(policy, account.class_key, account.attributes)
    start = account.billed_through or today.replace(day=1)
    while start <= today:
        end = add_months(start, MONTHS_IN[service.cycle], 31 if (start + DAY).day == 1 else None)
        if has_bills or end > today:  # Cycles that ended before the first bill here were the old system's.
            yield Draft(start, end, rate_period(policy, service, 0, start, end, yearly_month).lines)
            yearly_month = None
        start = end
