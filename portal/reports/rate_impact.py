"""What last year's real usage would cost under the rates in force and under proposed ones."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import Any

from sqlalchemy import select

from portal.accounts.tables import Account
from portal.billing.calculation import service_of
from portal.core.calendar import add_months
from portal.core.errors import PortalError
from portal.core.money import to_cents
from portal.core.units import SMALL_MONTH
from portal.district.instance import Step
from portal.metering.history import periods_by_account, winter_average
from portal.metering.meters import meters_by_account
from portal.metering.tables import Meter, UsagePeriod
from portal.policy.model import Policy
from portal.policy.tariff import WinterAverage
from portal.rating.bill import rate_period
from portal.rating.service import parse_service

Row = dict[str, Any]  # One account's year, in plain values.


@dataclass(frozen=True)
class Cost:
    words: str
    before_cents: int
    after_cents: int
    usage: Fraction | None = None


@dataclass(frozen=True)
class ClassImpact:
    key: str
    accounts: int
    bills: int
    whole: Cost
    members: list[Cost]


def repriced_classes(before: Policy, after: Policy, day: date) -> list[str]:
    return [
        key
        for key, each in after.classes.items()
        if key in before.classes and each.rates_on(day).charges != before.classes[key].rates_on(day).charges
    ]


def impact_rows(step: Step, proposed: Policy, day: date, account_ids: Sequence[int]) -> list[Row]:
    """Both sides use the rates of `day`, so that only the proposal differs."""
    keys, since = repriced_classes(step.policy, proposed, day), add_months(step.today, -12)
    policies = [_as_on(each, day) for each in (step.policy, proposed)]
    history, meters = periods_by_account(step, account_ids), meters_by_account(step, account_ids)
    rows = []
    for account in step.db.scalars(
        select(Account).where(Account.id.in_(account_ids), Account.class_key.in_(keys))
    ):
        periods = [each for each in history[account.id] if each.ends_on > since]
        before, after = (
            list(_costs(each, account, meters[account.id], history[account.id], since)) for each in policies
        )
        if before:
            row = {
                "class": account.class_key,
                "bills": len(before),
                "before": sum(before),
                "after": sum(after),
            }
            rows.append(row | {"used": str(sum((each.billed for each in periods), Decimal(0)))})
    return rows


def summarize_impact(before: Policy, after: Policy, day: date, rows: Sequence[Row]) -> list[ClassImpact]:
    """A typical member is the one in the middle by usage. A class with no history gets made-up usage."""
    by_class = {
        key: list(same)
        for key, same in groupby(sorted(rows, key=lambda row: row["class"]), lambda row: row["class"])
    }
    found = []
    for key in repriced_classes(before, after, day):
        own = sorted(by_class.get(key, []), key=lambda row: Fraction(row["used"]) / row["bills"])
        whole = Cost("All of them, for the year", sum(r["before"] for r in own), sum(r["after"] for r in own))
        if own:
            hardest = max(own, key=lambda row: Fraction(row["after"] - row["before"], row["bills"]))
            chosen = {"A small user": own[len(own) // 10], "A typical member": own[len(own) // 2]}
            chosen |= {"A large user": own[len(own) * 9 // 10], "The largest rise": hardest}
            members = [_average(f"{words}, for each bill", row) for words, row in chosen.items()]
        else:
            members = list(_samples(before, after, key, day))
        found.append(ClassImpact(key, len(own), sum(row["bills"] for row in own), whole, members))
    return found


def _as_on(policy: Policy, day: date) -> Policy:
    classes = {
        key: each.model_copy(update={"rates": [each.rates_on(day)]}) for key, each in policy.classes.items()
    }
    return policy.model_copy(update={"classes": classes})


def _costs(
    policy: Policy, account: Account, meters: list[Meter], history: list[UsagePeriod], since: date
) -> Iterator[int]:
    customer_class = policy.classes[account.class_key]
    if not customer_class.metered:
        service = replace(parse_service(policy, account.class_key, account.attributes), cycle="monthly")
        for month in range(12 if account.status in ("active", "locked") else 0):
            day = add_months(since, month + 1)
            yield rate_period(policy, service, 0, None, day, day.month).total_cents
    latest, months_seen = {meter.position: meter for meter in meters}, set()
    for period in (each for each in history if each.ends_on > since):
        own = [meter for position, meter in latest.items() if period.position in (0, position)]
        service = service_of(policy, account, account.class_key, own)
        for charge in (each for each in customer_class.rates[0].charges if isinstance(each, WinterAverage)):
            earlier = [each for each in history if each.position == period.position]
            if (average := winter_average(earlier, charge, period.ends_on)) is not None:
                service = replace(service, sewer_average=average)
        yearly = None if period.ends_on.month in months_seen else period.ends_on.month
        months_seen.add(period.ends_on.month)
        yield rate_period(
            policy, service, period.billed, period.starts_on, period.ends_on, yearly
        ).total_cents


def _average(words: str, row: Row) -> Cost:
    before, after = (to_cents(Fraction(row[side], 100 * row["bills"])) for side in ("before", "after"))
    return Cost(words, before, after, Fraction(row["used"]) / row["bills"])


def _samples(before: Policy, after: Policy, key: str, day: date) -> Iterator[Cost]:
    customer_class = after.classes[key]
    for times in (1, 3, 10) if customer_class.metered else (0,):
        usage = SMALL_MONTH[customer_class.unit] * times
        with suppress(PortalError):  # Its price depends on something that only an account can say.
            old, new = (
                rate_period(each, parse_service(each, key, {}), usage, None, day, None)
                for each in (before, after)
            )
            yield Cost("A sample bill", old.total_cents, new.total_cents, Fraction(usage))
