"""The month's round of reads: the meters in route order, those that want a look, and estimates."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from statistics import median_low
from typing import cast

from sqlalchemy import func, select
from sqlalchemy.orm import selectinload

from portal.accounts import audit
from portal.accounts.lookup import lock_account
from portal.accounts.tables import Account
from portal.core.calendar import add_months
from portal.core.errors import PortalError
from portal.core.units import SMALL_MONTH
from portal.core.wording import number
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.metering.history import periods_by_account
from portal.metering.meters import in_order, meter_in_service, open_reads
from portal.metering.periods import SHORTEST_PERIOD_DAYS, cycle_months
from portal.metering.review import correct
from portal.metering.tables import Meter, Read, UsagePeriod

_IS_BILLED = (Account.plan == "standard", Account.status.in_(("active", "locked")))
_IS_READ = (Meter.removed_on.is_(None), *_IS_BILLED)
_DUE_AFTER_DAYS = 20  # For each month of the cycle.


@dataclass(frozen=True)
class RouteStop:
    meter: Meter
    account: Account
    billed_to: Read | None
    new: Read | None  # The latest since then.
    state: str  # read, estimated, high, backwards, zero, missing, large, or early if no read is due yet

    @property
    def used(self) -> Decimal:
        return (
            (self.new.register - self.billed_to.register) * self.meter.multiplier
            if self.new and self.billed_to
            else Decimal(0)
        )


def routes(step: Step) -> list[tuple[str, int]]:
    """Each with its number of meters."""
    query = select(Meter.route, func.count()).join(Account).where(*_IS_READ).group_by(Meter.route)
    return sorted(
        ((route, many) for route, many in step.db.execute(query)),
        key=lambda each: (not each[0], each[0].zfill(9)),
    )


def route_stops(
    step: Step, route: str | None = None, skip: int = 0, limit: int | None = None
) -> list[RouteStop]:
    query = select(Meter, Account).join(Account).where(*_IS_READ)
    query = query.order_by(
        Meter.route,
        Meter.sequence.is_(None),
        Meter.sequence,
        func.length(Account.number),
        Account.number,
        Meter.id,
    )
    query = query if route is None else query.where(Meter.route == route)
    rows = step.db.execute(
        (query.options(selectinload(Account.occupancies)) if limit else query).offset(skip).limit(limit)
    ).all()
    unbilled = select(Read).where(Read.is_past.is_(False), Read.decision.is_distinct_from("discarded"))
    unbilled = unbilled.where(Read.meter_id.in_(meter.id for meter, _ in rows)) if limit else unbilled
    reads = {
        key: list(same)
        for key, same in groupby(in_order(step.db.scalars(unbilled)), lambda read: read.meter_id)
    }
    return [_stop(step, meter, account, reads.get(meter.id, [])) for meter, account in rows]


def stops_to_review(step: Step) -> list[RouteStop]:
    """A meter with no history is never held, so one that is far above the rest of its class is
    marked as large.
    """
    every, by_class = route_stops(step), defaultdict(list)
    for each in (each for each in every if each.state == "read"):
        by_class[each.account.class_key].append(each.used)
    times = step.policy.reads.hold_above_times_baseline
    most = {
        key: max(median_low(used), Decimal(SMALL_MONTH[step.policy.classes[key].unit])) * times
        for key, used in by_class.items()
    }
    billed = set(step.db.scalars(select(UsagePeriod.account_id).where(~UsagePeriod.is_cancelled).distinct()))
    return [
        replace(each, state="large")
        if each.state == "read" and each.account.id not in billed and each.used > most[each.account.class_key]
        else each
        for each in every
    ]


def meters_overdue_for_a_read(step: Step) -> tuple[int, int]:
    """How many meters are unread though the reading day has come, and how many accounts unbilled likewise."""
    rules = step.policy.billing
    read_day, bill_day = (_latest(step, day, step.today) for day in (rules.read_day, rules.bill_day))
    round_to_bill = _latest(step, rules.read_day, bill_day)
    first = func.min(Read.read_on)  # The read that it was last billed to.
    is_open = Read.is_past.is_(False) & Read.decision.is_distinct_from("discarded")
    query = (
        select(Account.id, Account.attributes, Account.shutoffs)
        .add_columns(first.label("first"), func.max(Read.read_on).label("last"))
        .select_from(Meter)
        .join(Account)
        .outerjoin(Read, (Read.meter_id == Meter.id) & is_open)
        .where(*_IS_READ)
        .group_by(Meter.id, Account.id)
        .having(first.is_(None) | (first <= read_day - timedelta(_DUE_AFTER_DAYS)))
    )
    unread, unbilled = 0, _flat_rate_owing_a_bill(step, bill_day)
    for each in step.db.execute(query):
        if not each.first or (each.last - each.first).days < SHORTEST_PERIOD_DAYS:
            unread += _is_due(step, cast(Account, each), each.first or date.min, read_day)
        elif _is_due(step, cast(Account, each), each.first, round_to_bill):
            unbilled.add(each.id)
    return unread, len(unbilled)


def estimate(step: Step, meter_id: int, day: date) -> Read:
    """From the daily mean of the baseline's periods. It replaces a held read, and keeps that read's day."""
    account = lock_account(step, meter_in_service(step, meter_id).account_id)
    meter = meter_in_service(step, meter_id)
    every = [each for each in open_reads(step, [account.id]) if each.meter_id == meter.id]
    usable = [each for each in every if each.decision != "discarded"]
    if usable[1:] and usable[-1].is_estimate:
        return usable[-1]
    doubtful = (
        usable.pop()
        if usable[1:] and (usable[-1].hold or usable[-1].register == usable[-2].register)
        else None
    )
    day = doubtful.read_on if doubtful else day
    history = periods_by_account(step, [account.id])[account.id]
    usual = [each for each in history if each.position == meter.position and not each.is_leak][
        -step.policy.reads.baseline_periods :
    ]
    days = sum((each.ends_on - each.starts_on).days for each in usual)
    if not (days and usable) or account.plan != "standard":
        raise PortalError(
            f"Meter {meter.number} has no billed usage of its own to estimate from. It needs a read."
        )
    if (usable[1:] and not doubtful) or not usable[-1].read_on < day <= step.today:
        raise PortalError(f"Meter {meter.number} already has a read, of {long_date(usable[-1].read_on)}.")
    used = (
        max(Fraction(sum(each.used for each in usual)), Fraction(0)) * (day - usable[-1].read_on).days / days
    )
    register = usable[-1].register + Decimal(round(used / Fraction(meter.multiplier)))
    register = register % 10**meter.dials if meter.dials else register
    if read := doubtful or next((each for each in every if each.read_on == day), None):
        correct(read, register)
    else:
        step.db.add(read := Read(meter=meter, read_on=day, register=register))
    read.is_estimate = True
    audit.record(
        step, account.id, f"Estimated meter {meter.number} at {number(register)} on {long_date(day)}"
    )
    step.db.flush()
    return read


def _stop(step: Step, meter: Meter, account: Account, reads: Sequence[Read]) -> RouteStop:
    billed_to, new = reads[0] if reads else None, reads[-1] if reads[1:] else None
    if held := next((each for each in reads if each.hold), None):
        return RouteStop(meter, account, billed_to, held, held.hold or "")
    is_off = account.service_status != "active"
    if billed_to and new:
        is_zero = new.register == billed_to.register and not is_off and not new.decision
        return RouteStop(
            meter, account, billed_to, new, "estimated" if new.is_estimate else "zero" if is_zero else "read"
        )
    is_due = _is_due(step, account, billed_to.read_on if billed_to else date.min, step.today)
    return RouteStop(meter, account, billed_to, None, "missing" if is_due else "early")


def _is_due(step: Step, account: Account, last_read_on: date, day: date) -> bool:
    is_idle = account.shutoffs.keys() & {"seasonal", "long_term", "inactive"}
    days = _DUE_AFTER_DAYS + 30 * (cycle_months(step.policy, account) - 1)
    return (day - last_read_on).days >= days and not is_idle


def _flat_rate_owing_a_bill(step: Step, day: date) -> set[int]:
    classes = [key for key, each in step.policy.classes.items() if not each.metered]
    is_behind = Account.billed_through.is_(None) | (Account.billed_through <= day)
    query = select(Account.id).where(*_IS_BILLED, Account.class_key.in_(classes), is_behind)
    return set(step.db.scalars(query)) if classes else set()


def _latest(step: Step, day_of_month: int, through: date) -> date:
    """The last time that this day came round. A day when the office is closed gives way to the next."""
    days = (step.calendar.business_day_from(add_months(through, -n, day_of_month)) for n in range(3))
    return next(day for day in days if day <= through)
