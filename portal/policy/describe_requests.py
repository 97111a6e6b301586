"""The rules for requests, in plain words."""

from collections.abc import Iterator

from portal.core.money import dollars, price
from portal.core.wording import count, number
from portal.language.phrases import alternatives
from portal.policy.model import Policy
from portal.policy.requests import ListedCharge, Problem, Requests


def request_terms(policy: Policy) -> Iterator[str]:
    yield from _paying_less_or_later(policy.requests)
    yield from _services(policy, policy.requests)


def _paying_less_or_later(rules: Requests) -> Iterator[str]:
    if rules.rollover:
        yield (
            "A rollover moves a shut-off to next month, "
            f"up to {count(rules.rollover.most_a_year, 'time')} a year."
        )
    if rules.extension:
        yield f"An extension holds off a shut-off for up to {count(rules.extension.most_days, 'day')}."
    if leak := rules.leak_adjustment:
        how = (
            f"billed at {price(leak.excess_price)} per {number(leak.per)}"
            if leak.excess_price is not None
            else f"{number(leak.percent_forgiven or 0)}% forgiven"
        )
        yield f"After a repaired leak, usage above the usual is {how}, once in {leak.once_in_months} months."
    if rules.arrangement:
        terms = [
            f"{t.months} months {f'up to {dollars(t.up_to)}' if t.up_to else 'above that'}"
            for t in rules.arrangement.terms
        ]
        yield f"The rest of a leak bill can be paid over {alternatives(terms)}."


def _services(policy: Policy, rules: Requests) -> Iterator[str]:
    if rules.problem and (cost := call_price(rules.problem)):
        yield cost
    if rules.tenant and rules.tenant.fee:
        yield f"Adding a tenant costs {dollars(rules.tenant.fee)}."
    if rules.move_in and rules.move_in.deposit:
        yield f"The deposit on moving in is {dollars(rules.move_in.deposit)}."
    if rules.membership:
        classes = [policy.classes[key] for key in rules.membership.classes]
        if prices := [
            f"{dollars(each.membership)} {each.name.lower()}" for each in classes if each.membership
        ]:
            yield f"A new membership costs {alternatives(prices)}."
    if rules.transfer:
        others = "".join(f", or {dollars(cents)} {key}" for key, cents in rules.transfer.by_class.items())
        yield f"Transferring a membership costs {dollars(rules.transfer.fee)}{others}."
    if rules.dispute:
        yield f"A bill can be disputed for {count(rules.dispute.within_days, 'day')} after it arrives."
    if rules.hearing:
        yield "After a shut-off notice you can ask for a hearing, and the shut-off waits for it."
    if off := rules.turn_off:
        yield (
            f"Seasonal shut-off needs {off.notice_hours} hours' notice, and costs the "
            f"minimum plus {dollars(off.seasonal_fee)} a month."
        )
    if rules.capacity:
        yield f"A capacity unit costs {dollars(rules.capacity.price_per_unit)}."
    if breach := rules.violation:
        free = f", after {breach.free_in_12_months} warnings in 12 months" if breach.free_in_12_months else ""
        yield f"{breach.label}: {dollars(breach.fee)}{free}."
    yield from (
        f"{each.label}: {charge_range(each)}." for each in (rules.charge.listed if rules.charge else [])
    )


def call_price(rules: Problem) -> str:
    if not (rules.hourly or rules.per_mile):
        return ""
    late = f" ({dollars(rules.after_hours_hourly)} outside office hours)" if rules.after_hours_hourly else ""
    miles = f", plus {price(rules.per_mile)} a mile" if rules.per_mile else ""
    return (
        f"A service call costs {dollars(rules.hourly)} an hour{late}{miles}. "
        "It is free if our equipment is at fault."
    )


def charge_range(charge: ListedCharge) -> str:
    if charge.most is None:
        return f"{dollars(charge.least)} or more" if charge.least > 1 else "at cost"
    return dollars(charge.most) if charge.least == charge.most else f"up to {dollars(charge.most)}"
