"""The rules that charge for lateness: the late fee, the arrears fee and interest.

Each rule is a function of a case and a starting moment. It returns its next deadline from that moment on, and
what to do when that deadline passes; or None.
"""

from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from fractions import Fraction

from portal.core.calendar import DAY, MICROSECOND
from portal.core.money import dollars, percent_of, to_cents
from portal.core.wording import count, number
from portal.delinquency.case import CollectionsCase, Fee
from portal.language.dates import long_date, short_date
from portal.ledger.allocation import BILL_KINDS, FEE_KINDS, OpenCharge, allocate_payments
from portal.ledger.tables import Entry
from portal.policy.delinquency import ArrearsFee, Interest, LateFee

ScheduledRule = tuple[datetime, Callable[[datetime], None]]
_ONLINE = ("card", "bank")
_DAYS_IN_YEAR = 365


def late_fee(case: CollectionsCase, since: datetime) -> ScheduledRule | None:
    rule = case.policy.delinquency.late_fee
    if rule is None:
        return None
    if rule.day and rule.time is not None:
        return case.calendar.next_monthly(since, rule.day, rule.time), lambda at: _monthly(case, rule, at)
    today = case.calendar.day_of(since)
    dues = {e.due_on for e in case.entries if e.kind in BILL_KINDS and e.due_on and e.due_on >= today}
    for due_on in sorted(dues):
        if (deadline := case.policy.last_moment_to_pay(due_on)) >= since:
            return deadline, lambda at: _on_each_bill(case, rule, at)
    return None


def arrears_fee(case: CollectionsCase, since: datetime) -> ScheduledRule | None:
    rule = case.policy.delinquency.arrears_fee
    if rule is None or case.latest("arrears"):
        return None
    return case.calendar.next_monthly(since, rule.day, rule.time), lambda at: _arrears(case, rule, at)


def interest(case: CollectionsCase, since: datetime) -> ScheduledRule | None:
    rule = case.policy.delinquency.interest
    if rule is None:
        return None
    return case.calendar.next_monthly(since, rule.day, rule.time), lambda at: _interest(case, rule, at)


def after_any_change(case: CollectionsCase, moment: datetime) -> None:
    """A payment at the office after its hour is late at once, though online there is still time."""
    rule, day = case.policy.delinquency.late_fee, case.calendar.day_of(moment)
    if rule is None or rule.day or moment > case.policy.last_moment_to_pay(day):
        return
    if any(entry.effective_at == moment and not _is_in_time(case, entry, day) for entry in case.entries):
        _on_each_bill(case, rule, moment, at_once=True)


def _is_in_time(case: CollectionsCase, entry: Entry, due_on: date) -> bool:
    is_at_the_office = entry.kind == "payment" and entry.method not in _ONLINE
    return not is_at_the_office or entry.effective_at <= case.calendar.at(
        due_on, case.policy.billing.due_time
    )


def _monthly(case: CollectionsCase, rule: LateFee, deadline: datetime) -> None:
    day = case.calendar.day_of(deadline)
    if (owed := case.overdue_cents(deadline)) and not case.is_held(deadline, for_fees=True):
        words = f"{rule.label}: {dollars(owed)} was overdue on {long_date(day)}"
        case.act(
            "late",
            f"late:{day:%Y-%m}",
            deadline,
            owed,
            fee=Fee("penalty", words, rule.amount or 0, "late fees"),
        )


def _on_each_bill(case: CollectionsCase, rule: LateFee, deadline: datetime, *, at_once: bool = False) -> None:
    if case.is_held(deadline, for_fees=True):
        return
    due_on = case.calendar.day_of(deadline)

    def is_late(charge: OpenCharge) -> bool:
        return charge.entry.kind in BILL_KINDS and charge.due_on == due_on

    standing = allocate_payments(
        (entry for entry in case.entries if _is_in_time(case, entry, due_on)), deadline
    )
    owed, late = standing.cents_to_clear(is_late), list(filter(is_late, standing.charges))
    if rule.percent is not None:
        for charge in late:
            words = (
                f"{rule.label}: {number(rule.percent, 4)}% of {dollars(charge.unpaid_cents)} "
                f"unpaid on {long_date(due_on)}"
            )
            fee = Fee("penalty", words, percent_of(charge.unpaid_cents, rule.percent), "late fees")
            case.act("late", f"late:{charge.entry.id}", deadline, owed, fee=fee, at_once=at_once)
    elif late:
        words = (
            f"{rule.label}: {dollars(sum(c.unpaid_cents for c in late))} was unpaid on {long_date(due_on)}"
        )
        fee = Fee("penalty", words, rule.amount or 0, "late fees")
        case.act("late", f"late:{due_on}", deadline, owed, fee=fee, at_once=at_once)


def _arrears(case: CollectionsCase, rule: ArrearsFee, deadline: datetime) -> None:
    standing, day = case.standing(deadline), case.calendar.day_of(deadline)
    bills = [
        charge
        for charge in standing.overdue(case.policy, deadline + MICROSECOND)
        if charge.entry.kind in BILL_KINDS
    ]
    dues = sorted({charge.due_on or date.max for charge in bills})
    if len(dues) >= rule.cycles_behind and not case.is_held(deadline, for_fees=True):
        owed = standing.cents_to_clear(
            lambda charge: charge in bills and charge.due_on == dues[-rule.cycles_behind]
        )
        words = f"{rule.label}: {count(len(dues), 'bill')} behind on {long_date(day)}"
        case.act(
            "arrears", f"arrears:{day}", deadline, owed, fee=Fee("fee", words, rule.amount, "service fees")
        )


def _interest(case: CollectionsCase, rule: Interest, deadline: datetime) -> None:
    """Each day since the last posting bears interest on what was overdue as that day began."""
    last = case.calendar.day_of(deadline)
    before = case.calendar.next_monthly(deadline - timedelta(days=40), rule.day, rule.time)
    first = case.calendar.day_of(before) + DAY
    daily = [_bearing_interest(case, first + DAY * n) for n in range((last - first).days + 1)]
    if days := sum(map(bool, daily)):
        cents = to_cents(Fraction(rule.percent_a_year) * sum(daily) / _DAYS_IN_YEAR / 10_000)
        average = dollars(to_cents(Fraction(sum(daily), days * 100)))
        words = (
            f"Interest to {short_date(last)}: "
            f"{number(rule.percent_a_year, 4)}% a year for {count(days, 'day')} "
            f"on an average of {average} overdue"
        )
        case.act(
            "interest", f"interest:{last:%Y-%m}", deadline, fee=Fee("interest", words, cents, "interest")
        )


def _bearing_interest(case: CollectionsCase, day: date) -> int:
    moment = case.calendar.at(day, time.min)
    if case.is_held(moment, for_fees=True):
        return 0
    overdue = case.standing(moment).overdue(case.policy, moment)
    return sum(charge.unpaid_cents for charge in overdue if charge.entry.kind not in (*FEE_KINDS, "interest"))
