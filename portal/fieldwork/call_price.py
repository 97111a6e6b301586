"""What a service call costs the member."""

from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction

from portal.core.money import dollars, price, to_cents
from portal.core.wording import number
from portal.policy.model import Policy

_MINUTE = timedelta(minutes=1)


def price_call(
    policy: Policy, starts_at: datetime, minutes: int, miles: Decimal, parts_cents: int
) -> list[tuple[str, int]]:
    """Each line's working and its cents. A call that runs past closing time pays each rate for its part."""
    rules, hours, calendar = policy.requests.problem, policy.district, policy.calendar
    if rules is None:
        return []
    local = [calendar.local(starts_at + _MINUTE * n) for n in range(minutes)]
    inside = sum(
        calendar.is_business_day(at.date()) and hours.office_opens <= at.time() < hours.office_closes
        for at in local
    )
    after_hours = rules.hourly if rules.after_hours_hourly is None else rules.after_hours_hourly
    lines = [
        (f"{count} min at {dollars(rate)} an hour", to_cents(Fraction(rate * count, 6000)))
        for count, rate in ((inside, rules.hourly), (minutes - inside, after_hours))
    ]
    lines += [(f"{number(miles)} miles at {price(rules.per_mile)}", to_cents(miles * rules.per_mile))]
    lines += [(f"parts {dollars(parts_cents)}", parts_cents)]
    return [(words, cents) for words, cents in lines if cents]
