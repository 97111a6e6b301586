"""The rules for requests, in plain words."""

from collections.abc import Iterator

from portal.core.money import dollars, price
from portal.core.wording import number
from portal.language.phrases import (
    BLANK,
    Phrase,
    alternatives,
    phrase,
    phrase_for,
    plural,
    policy_label,
    sentences,
    verbatim,
)
from portal.policy.describe_plans import payment_plan_terms
from portal.policy.model import Policy
from portal.policy.requests import (
    Arrangement,
    LeakAdjustment,
    ListedCharge,
    Problem,
    Requests,
    Transfer,
    Violation,
)
from portal.policy.tariff import CustomerClass


def request_terms(policy: Policy) -> Iterator[Phrase]:
    yield from _relief_terms(policy.requests)
    problem = policy.requests.problem
    if problem and describe_call_price(problem):
        yield describe_call_price(problem)
    yield from _joining_terms(policy)
    yield from _service_terms(policy.requests)


def describe_call_price(rules: Problem) -> Phrase:
    """Return what a service call costs, in whole sentences. It is blank if calls are free."""
    if not (rules.hourly or rules.per_mile):
        return BLANK
    return sentences(_call_rates(rules), phrase("It is free if our equipment is at fault."))


def describe_charge_range(charge: ListedCharge) -> Phrase:
    """Return `$25.00`, `up to $25.00`, `$25.00 or more` or `at cost`."""
    if charge.most is None:
        if charge.least > 1:  # The default of one cent stands for no minimum.
            return phrase("%(amount)s or more", amount=dollars(charge.least))
        return phrase_for("price of a charge", "at cost")
    if charge.least == charge.most:
        return verbatim(dollars(charge.most))
    return phrase("up to %(amount)s", amount=dollars(charge.most))


def _relief_terms(rules: Requests) -> Iterator[Phrase]:
    """Yield the ways to pay less or later."""
    if rules.rollover:
        yield plural(
            "A rollover moves a shut-off to next month, up to %(count)s time a year.",
            "A rollover moves a shut-off to next month, up to %(count)s times a year.",
            rules.rollover.most_a_year,
        )
    if rules.extension:
        yield plural(
            "An extension holds off a shut-off for up to %(count)s day.",
            "An extension holds off a shut-off for up to %(count)s days.",
            rules.extension.most_days,
        )
    if rules.payment_plan:
        yield from payment_plan_terms(rules.payment_plan)
    if rules.leak_adjustment:
        yield _leak_adjustment(rules.leak_adjustment)
        if least_cents := rules.leak_adjustment.least_credit:
            yield phrase("There is no leak adjustment of under %(amount)s.", amount=dollars(least_cents))
    if rules.arrangement:
        yield _arrangement(rules.arrangement)


def _joining_terms(policy: Policy) -> Iterator[Phrase]:
    """Yield what it costs to come onto an account."""
    rules = policy.requests
    if rules.tenant and rules.tenant.fee:
        yield phrase("Adding a tenant costs %(fee)s.", fee=dollars(rules.tenant.fee))
    if rules.move_in and rules.move_in.deposit:
        yield phrase("The deposit on moving in is %(deposit)s.", deposit=dollars(rules.move_in.deposit))
    if rules.membership:
        classes = [policy.classes[key] for key in rules.membership.classes]
        prices = [_class_price(offered, offered.membership) for offered in classes if offered.membership]
        if prices:
            yield phrase("A new membership costs %(prices)s.", prices=alternatives(prices))
    if rules.transfer:
        yield _transfer(policy, rules.transfer)


def _service_terms(rules: Requests) -> Iterator[Phrase]:
    if rules.dispute:
        yield plural(
            "A bill can be disputed for %(count)s day after it arrives.",
            "A bill can be disputed for %(count)s days after it arrives.",
            rules.dispute.within_days,
        )
    if rules.hearing:
        yield phrase("After a shut-off notice you can ask for a hearing, and the shut-off waits for it.")
    if rules.turn_off:
        yield plural(
            "Seasonal shut-off needs %(count)s hour's notice, and costs the minimum plus %(fee)s a month.",
            "Seasonal shut-off needs %(count)s hours' notice, and costs the minimum plus %(fee)s a month.",
            rules.turn_off.notice_hours,
            fee=dollars(rules.turn_off.seasonal_fee),
        )
    if rules.capacity:
        yield phrase("A capacity unit costs %(price)s.", price=dollars(rules.capacity.price_per_unit))
    if rules.violation:
        yield _violation(rules.violation)
    if rules.charge:
        for charge in rules.charge.listed:
            yield phrase(
                "%(label)s: %(price)s.", label=policy_label(charge.label), price=describe_charge_range(charge)
            )


def _leak_adjustment(rules: LeakAdjustment) -> Phrase:
    if rules.excess_price is not None:
        return plural(
            "After a repaired leak, usage above the usual is billed at %(price)s per %(per)s, "
            "once in %(count)s month.",
            "After a repaired leak, usage above the usual is billed at %(price)s per %(per)s, "
            "once in %(count)s months.",
            rules.once_in_months,
            price=price(rules.excess_price),
            per=number(rules.per),
        )
    return plural(
        "After a repaired leak, usage above the usual is %(percent)s%% forgiven, once in %(count)s month.",
        "After a repaired leak, usage above the usual is %(percent)s%% forgiven, once in %(count)s months.",
        rules.once_in_months,
        percent=number(rules.percent_forgiven or 0),
    )


def _arrangement(rules: Arrangement) -> Phrase:
    choices = []
    for term in rules.terms:
        if term.up_to:
            choice = plural(
                "%(count)s month up to %(amount)s",
                "%(count)s months up to %(amount)s",
                term.months,
                amount=dollars(term.up_to),
            )
        else:
            choice = plural("%(count)s month above that", "%(count)s months above that", term.months)
        choices.append(choice)
    return phrase("The rest of a leak bill can be paid over %(terms)s.", terms=alternatives(choices))


def _transfer(policy: Policy, rules: Transfer) -> Phrase:
    fee = dollars(rules.fee)
    if not rules.by_class:
        return phrase("Transferring a membership costs %(fee)s.", fee=fee)
    others = [_class_price(policy.classes[key], cents) for key, cents in rules.by_class.items()]
    return phrase(
        "Transferring a membership costs %(fee)s, or %(others)s.", fee=fee, others=alternatives(others)
    )


def _class_price(customer_class: CustomerClass, cents: int) -> Phrase:
    return phrase(
        "%(amount)s %(class_name)s", amount=dollars(cents), class_name=policy_label(customer_class.name)
    )


def _violation(rules: Violation) -> Phrase:
    label = policy_label(rules.label)
    if not rules.free_in_12_months:
        return phrase("%(label)s: %(price)s.", label=label, price=dollars(rules.fee))
    return plural(
        "%(label)s: %(fee)s, after %(count)s warning in 12 months.",
        "%(label)s: %(fee)s, after %(count)s warnings in 12 months.",
        rules.free_in_12_months,
        label=label,
        fee=dollars(rules.fee),
    )


def _call_rates(rules: Problem) -> Phrase:
    hourly = dollars(rules.hourly)
    per_mile = price(rules.per_mile)
    if rules.after_hours_hourly and rules.per_mile:
        return phrase(
            "A service call costs %(hourly)s an hour (%(after_hours)s outside office hours), "
            "plus %(per_mile)s a mile.",
            hourly=hourly,
            after_hours=dollars(rules.after_hours_hourly),
            per_mile=per_mile,
        )
    if rules.after_hours_hourly:
        return phrase(
            "A service call costs %(hourly)s an hour (%(after_hours)s outside office hours).",
            hourly=hourly,
            after_hours=dollars(rules.after_hours_hourly),
        )
    if rules.per_mile:
        return phrase(
            "A service call costs %(hourly)s an hour, plus %(per_mile)s a mile.",
            hourly=hourly,
            per_mile=per_mile,
        )
    return phrase("A service call costs %(hourly)s an hour.", hourly=hourly)
