"""Rates a period: every line rounded once, and the bill their sum."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache

from portal.core.errors import InvalidValue, PortalError
from portal.core.money import Exact, dollars, to_cents
from portal.core.parsing import parse_number
from portal.core.wording import number
from portal.policy.model import MONTHS_IN, Policy
from portal.policy.owrs import Tariff
from portal.policy.tariff import Fixed, Rates
from portal.rating.charges import Basis, monthly_cents, price_charge
from portal.rating.owrs import price_tariff
from portal.rating.service import Service, parse_service

OPENING_MINIMUM = "Opening minimum"


@dataclass(frozen=True)
class Line:
    description: str
    working: str
    amount_cents: int
    revenue: str


@dataclass(frozen=True)
class RatedBill:
    lines: tuple[Line, ...]

    @property
    def total_cents(self) -> int:
        return sum(line.amount_cents for line in self.lines)


def rate_bill(
    policy: Policy,
    customer_class: str,
    usage: int | Decimal | str,
    *,
    end: date,
    start: date | None = None,
    attributes: Mapping[str, str] | None = None,
) -> RatedBill:
    """Rate one bill, dated `end`. Without `start`, the period is a regular one."""
    given = {name: str(value) for name, value in (attributes or {}).items()}
    written = f"{usage:f}" if isinstance(usage, Decimal) else str(usage)
    with _naming_the_value(given | {"class": customer_class, "usage": written}):
        if start is not None and start >= end:
            raise PortalError(f"The period must end after it starts, not run from {start} to {end}.")
        service = parse_service(policy, customer_class, given)
        return rate_period(policy, service, parse_number(written), start, end, yearly_month=end.month)


def rate_totals(
    policy: Policy,
    customer_class: str,
    usages: Iterable[int | Decimal | str],
    *,
    end: date,
    attributes: Mapping[str, str] | None = None,
) -> list[int]:
    """Each usage's total, in cents.

    Real files repeat a few hundred usages, so each of those is rated once.
    """

    @cache
    def total(usage: int | Decimal | str) -> int:
        return rate_bill(policy, customer_class, usage, end=end, attributes=attributes).total_cents

    return list(map(total, usages))


def rate_tariff(tariff: Tariff, customer_class: str, usage: str, inputs: Mapping[str, str]) -> RatedBill:
    """From an Open Water Rate Specification file alone. Usage is in the file's own unit."""
    with _naming_the_value({**inputs, "usage": usage}):
        lines = price_tariff(
            tariff.fields_of(customer_class), Fraction(parse_number(usage)), tariff.unit, inputs
        )
    return RatedBill(tuple(Line(name, working, to_cents(amount), "water") for name, working, amount in lines))


@contextmanager
def _naming_the_value(given: Mapping[str, str]) -> Iterator[None]:
    try:
        yield
    except InvalidValue as error:
        value = given.get(field := error.field or "usage", "")
        raise PortalError(f"{field} '{value}' {error}." if value else f"{field} {error}.") from None


def rate_period(
    policy: Policy, service: Service, usage: Exact, start: date | None, end: date, yearly_month: int | None
) -> RatedBill:
    """`yearly_month` is the month whose yearly charges this bill should carry, if any."""
    customer_class = policy.classes[service.class_key]
    usage = Fraction(usage)
    if customer_class.round_usage_down_to:
        usage -= usage % Fraction(customer_class.round_usage_down_to)
    months, working = _months(policy, service, days := (end - start).days if start else None)
    basis = Basis(service, usage, customer_class.unit, months, working, yearly_month, days, end.month)
    # Service billed in advance is priced at its start, so that no one pays new rates early.
    rates = customer_class.rates_on(end if customer_class.metered else start or end)
    lines = [
        Line(
            priced.description,
            priced.working,
            to_cents(priced.amount, policy.billing.rounding),
            charge.revenue or customer_class.service,
        )
        for charge in rates.charges
        for priced in price_charge(charge, basis)
    ]
    return RatedBill((*lines, *_opening_minimum(policy, service, rates, lines)))


def _months(policy: Policy, service: Service, days: int | None) -> tuple[Fraction, str]:
    proration = policy.billing.proration
    if proration and days is not None:
        fewest, most = proration.regular_days[service.cycle]
        if service.period != "regular" or not fewest <= days <= most:
            month = proration.days_in_month
            return days / Fraction(month), f" × {days} days ÷ {number(month)}"
    months = MONTHS_IN[service.cycle]
    return Fraction(months), f" × {months} months" if months > 1 else ""


def _opening_minimum(policy: Policy, service: Service, rates: Rates, lines: list[Line]) -> list[Line]:
    proration = policy.billing.proration
    if service.period != "opening" or not (proration and proration.opening_bill_minimum):
        return []
    fixed = [monthly_cents(charge, service)[0] for charge in rates.charges if isinstance(charge, Fixed)]
    least = to_cents(sum(fixed, Fraction(0)) / 100, policy.billing.rounding)
    so_far = sum(line.amount_cents for line in lines)
    if so_far >= least:
        return []
    working = f"An opening bill is at least one month's {dollars(least)}, less the {dollars(so_far)} above"
    return [Line(OPENING_MINIMUM, working, least - so_far, policy.classes[service.class_key].service)]
