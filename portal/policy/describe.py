"""A policy in plain words, for `portal policy check` and the public rates page."""

from calendar import month_name
from collections.abc import Iterator, Sequence
from datetime import time
from decimal import Decimal

from portal.core.money import dollars, price
from portal.core.units import show_meter_size
from portal.core.wording import number
from portal.language.dates import clock_time, long_date, ordinal
from portal.language.phrases import alternatives, series
from portal.policy.describe_deadlines import alert_terms, late_terms, prepay_terms
from portal.policy.describe_payments import payment_terms
from portal.policy.describe_requests import request_terms
from portal.policy.model import Policy
from portal.policy.tariff import (
    Bands,
    Block,
    Blocks,
    Capacity,
    Charge,
    CustomerClass,
    Fixed,
    Owrs,
    Rates,
    WinterAverage,
    Yearly,
)


def describe(policy: Policy) -> Iterator[tuple[str, list[str]]]:
    """Headings, each with its sentences."""
    district = policy.district
    hours = f"{clock_time(district.office_opens)} to {clock_time(district.office_closes)}"
    yield district.name, [f"Times are {district.time_zone}. The office is open {hours} on business days."]
    for key, customer_class in policy.classes.items():
        for rates in customer_class.rates:
            heading = f"{customer_class.name} (class {key}), from {long_date(rates.effective)}"
            yield heading, describe_rates(customer_class, rates)
    yield from describe_terms(policy)
    reads = policy.reads
    yield (
        "Reads",
        [
            f"Usual usage is the mean of up to {reads.baseline_periods} earlier periods.",
            f"A backwards read, or usage over {number(reads.hold_above_times_baseline)} times the usual, "
            "is held for staff to check.",
        ],
    )
    yield "Assumptions", [f"{name}: {why}" for name, why in policy.assumptions.items()] or ["None."]


def describe_terms(policy: Policy) -> Iterator[tuple[str, list[str]]]:
    """The rules, beyond prices, that a member may want to look up."""
    yield "Bills", list(_billing(policy))
    yield "Paying", list(payment_terms(policy))
    for heading, describe_section in (
        ("Paying late", late_terms),
        ("Prepay", prepay_terms),
        ("Requests and other fees", request_terms),
        ("Alerts", alert_terms),
    ):
        if lines := list(describe_section(policy)):
            yield heading, lines


def describe_rates(customer_class: CustomerClass, rates: Rates) -> list[str]:
    unit = customer_class.unit
    lines = [line for charge in rates.charges for line in _charge(charge, unit)]
    if step := customer_class.round_usage_down_to:
        lines.append(f"Usage is billed in whole {number(step)}s of {unit}; the rest goes to the next bill.")
    if upgrade := customer_class.upgrade:
        lines.append(
            f"Over {number(upgrade.above)} {unit} in any {upgrade.months} "
            f"of {upgrade.within_months} months moves "
            f"an account to the {upgrade.to} class, and any difference in the membership fee is charged."
        )
    if not customer_class.metered:
        lines.append("There is no meter. Service is billed in advance.")
    return lines


def unit_price(amount: Decimal, per: Decimal, unit: str) -> str:
    if per == 1:
        return f"{price(amount)} per {unit.replace('gallons', 'gallon').replace('feet', 'foot')}"
    return f"{price(amount)} per {number(per)} {unit}"


def _ranges(steps: Sequence[Block], unit: str) -> Iterator[str]:
    lower = None
    for step in steps:
        ends = [f"over {number(lower)}" if lower else "", f"up to {number(step.up_to)}" if step.up_to else ""]
        yield f", {' '.join(filter(None, ends))} {unit}" if any(ends) else ""
        lower = step.up_to


def _charge(charge: Charge, unit: str) -> Iterator[str]:
    label = charge.label
    match charge:
        case Fixed(amount=int(amount)):
            yield f"{label}: {dollars(amount)} a month."
        case Fixed():
            for size, cents in sorted(charge.by_meter_size.items()):
                yield f"{label}, {show_meter_size(size)}-inch meter: {dollars(cents)} a month."
        case Blocks():
            for block, span in zip(charge.blocks, _ranges(charge.blocks, unit), strict=True):
                yield f"{label}{span}: {unit_price(block.price, charge.per, unit)}."
        case Bands():
            for band, span in zip(charge.bands, _ranges(charge.bands, unit), strict=True):
                each = unit_price(band.price, charge.per, unit)
                yield f"{label}{span}: {dollars(band.minimum)}, plus {each} on all of it."
        case Capacity():
            yield (
                f"{label}: each capacity unit allows {number(charge.allowance)} {unit} a month. Above that, "
                f"{dollars(charge.fee)} plus {unit_price(charge.price, charge.per, unit)} over."
            )
        case Yearly():
            yield f"{label}: {dollars(charge.amount)}, once a year, in {month_name[charge.month]}."
        case Owrs():
            yield (
                f"{label}: class {charge.customer_class} of the district's published tariff. "
                "Each bill shows its working."
            )
        case WinterAverage():
            yield (
                f"{label}: {unit_price(charge.price, charge.per, unit)} of the average usage in "
                f"{series(month_name[month] for month in charge.months)}, renewed each "
                f"{month_name[charge.applies_from_month]}; {number(charge.until_known)} {unit} until known."
            )


def deadline_words(deadline: time) -> str:
    return f"by {clock_time(deadline)}"


def _billing(policy: Policy) -> Iterator[str]:
    rules = policy.billing
    yield (
        f"Meters are read around the {ordinal(rules.read_day)}, and bills go out around the "
        f"{ordinal(rules.bill_day)}. Billing is {alternatives(rules.cycles)}."
    )
    if rules.due_day is None:
        yield "A bill is due when it is presented."
    else:
        online = f" ({deadline_words(rules.online_due_time)} online)" if rules.online_due_time else ""
        yield (
            f"A bill is due on the {ordinal(rules.due_day)} {deadline_words(rules.due_time)}{online}, "
            f"at least {rules.least_days_to_pay} days after its date. On a weekend or holiday, the date "
            f"{'moves to the next business day' if rules.due_moves_to_business_day else 'does not move'}."
        )
    if proration := rules.proration:
        for cycle, (fewest, most) in proration.regular_days.items():
            yield (
                f"A {cycle} period under {fewest} or over {most} days, or an opening or closing one, "
                f"scales monthly charges and blocks by days / {number(proration.days_in_month)}."
            )
    yield f"Each line is rounded to the cent ({rules.rounding.replace('_', ' ')}), and the lines are added."
