"""The rules that charge for lateness: the late fee, the arrears fee and interest.

Each `next_` function takes a case and a starting moment. It returns the rule's next deadline from that moment
on, or None if there is none.
"""

from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import partial

from portal.accounts.forecast import UpcomingKind
from portal.core.calendar import DAY, MICROSECOND
from portal.core.money import dollars, percent_of, to_cents
from portal.core.wording import number
from portal.delinquency.actions import INTEREST, LATE_FEES, SERVICE_FEES, CaseEntry, Fee, RuleAction
from portal.delinquency.case import CollectionsCase, ScheduledRule
from portal.delinquency.enums import ActionKind
from portal.delinquency.promises import is_before_promise, last_moment_at_office, last_moment_to_pay
from portal.language.dates import long_date, short_date
from portal.language.phrases import Phrase, phrase, plural, policy_label
from portal.ledger.allocation import BILL_KINDS, FEE_KINDS, OpenCharge, allocate_payments
from portal.ledger.enums import EntryKind, PaymentMethod
from portal.policy.delinquency import ArrearsFee, Interest, LateFee

_ONLINE_METHODS = (PaymentMethod.CARD, PaymentMethod.BANK)
_FREE_OF_INTEREST = (*FEE_KINDS, EntryKind.INTEREST)
_DAYS_IN_YEAR = 365
_OVER_A_MONTH = timedelta(days=40)


def next_late_fee(case: CollectionsCase, since: datetime) -> ScheduledRule | None:
    rule = case.policy.delinquency.late_fee
    if rule is None:
        return None
    if rule.day and rule.time is not None:
        deadline = case.calendar.next_monthly(since, rule.day, rule.time)
        return ScheduledRule(deadline, partial(_charge_monthly_late_fee, case, rule))
    first_day = case.calendar.day_of(since)
    due_dates = {
        entry.due_on
        for entry in case.entries
        if entry.due_on and entry.due_on >= first_day and entry.kind in BILL_KINDS
    }
    for due_on in sorted(due_dates):
        deadline = last_moment_to_pay(case, due_on)
        if deadline >= since:
            return ScheduledRule(deadline, partial(_charge_late_fee_on_bills, case, rule))
    return None


def next_arrears_fee(case: CollectionsCase, since: datetime) -> ScheduledRule | None:
    rule = case.policy.delinquency.arrears_fee
    if rule is None or case.open_action(ActionKind.ARREARS_FEE):
        return None
    deadline = case.calendar.next_monthly(since, rule.day, rule.time)
    return ScheduledRule(deadline, partial(_charge_arrears_fee, case, rule))


def next_interest(case: CollectionsCase, since: datetime) -> ScheduledRule | None:
    rule = case.policy.delinquency.interest
    if rule is None:
        return None
    deadline = case.calendar.next_monthly(since, rule.day, rule.time)
    return ScheduledRule(deadline, partial(_charge_interest, case, rule))


def interest_still_to_post(case: CollectionsCase, now: datetime) -> datetime | None:
    """Return when interest may yet be posted for a debt that was settled since the last posting."""
    rule = case.policy.delinquency.interest
    if rule is None:
        return None
    last_posting = case.calendar.last_monthly(now, rule.day, rule.time)
    if not any(entry.amount_cents < 0 and entry.effective_at > last_posting for entry in case.entries):
        return None
    return case.calendar.next_monthly(now, rule.day, rule.time) + MICROSECOND


def charge_for_late_office_payment(case: CollectionsCase, moment: datetime) -> None:
    """Charge the late fee at once for a payment at the office after its hour, though online there is time."""
    rule = case.policy.delinquency.late_fee
    day = case.calendar.day_of(moment)
    if rule is None or rule.day or moment > last_moment_to_pay(case, day):
        return
    closes_at = last_moment_at_office(case, day)
    if any(entry.effective_at == moment and _missed_office_hour(entry, closes_at) for entry in case.entries):
        _charge_late_fee_on_bills(case, rule, moment, at_once=True)


def overdue_on(cents: int, day: date) -> Phrase:
    """Say why a fee was charged."""
    return phrase("%(amount)s was overdue on %(date)s", amount=dollars(cents), date=long_date(day))


def _missed_office_hour(entry: CaseEntry, closes_at: datetime) -> bool:
    if entry.kind != EntryKind.PAYMENT or entry.method in _ONLINE_METHODS:
        return False
    return entry.effective_at > closes_at


def _late_fee(rule: LateFee, cents: int, working: Phrase) -> Fee:
    return Fee(EntryKind.PENALTY, cents, LATE_FEES, policy_label(rule.label), working)


def _charge_monthly_late_fee(case: CollectionsCase, rule: LateFee, deadline: datetime) -> None:
    owed_cents = case.overdue_cents(deadline)
    if (
        not owed_cents
        or case.are_fees_held(deadline)
        or is_before_promise(case, UpcomingKind.LATE_FEE, deadline)
    ):
        return
    day = case.calendar.day_of(deadline)
    fee = _late_fee(rule, rule.amount or 0, overdue_on(owed_cents, day))
    case.take(RuleAction(ActionKind.LATE_FEE, f"late:{day:%Y-%m}", deadline, owed_cents, fee=fee))


def _charge_late_fee_on_bills(
    case: CollectionsCase, rule: LateFee, deadline: datetime, *, at_once: bool = False
) -> None:
    """Charge a percentage of each bill that is due on this day and unpaid, or one flat fee for them all."""
    if case.are_fees_held(deadline):
        return
    due_on = case.calendar.day_of(deadline)

    def is_late(charge: OpenCharge) -> bool:
        return charge.is_bill and charge.due_on == due_on

    office_closes_at = last_moment_at_office(case, due_on)
    in_time = [entry for entry in case.entries if not _missed_office_hour(entry, office_closes_at)]
    open_items = allocate_payments(in_time, deadline)
    owed_cents = open_items.cents_to_clear(is_late)
    late_bills = [charge for charge in open_items.charges if is_late(charge)]

    def charge_fee(key: str, cents: int, working: Phrase) -> None:
        fee = _late_fee(rule, cents, working)
        case.take(RuleAction(ActionKind.LATE_FEE, key, deadline, owed_cents, fee=fee), at_once=at_once)

    if rule.percent is not None:
        for bill in late_bills:
            working = phrase(
                "%(percent)s%% of %(amount)s unpaid on %(date)s",
                percent=number(rule.percent, 4),
                amount=dollars(bill.unpaid_cents),
                date=long_date(due_on),
            )
            charge_fee(f"late:{bill.entry.id}", percent_of(bill.unpaid_cents, rule.percent), working)
    elif late_bills:
        unpaid = dollars(sum(bill.unpaid_cents for bill in late_bills))
        working = phrase("%(amount)s was unpaid on %(date)s", amount=unpaid, date=long_date(due_on))
        charge_fee(f"late:{due_on}", rule.amount or 0, working)


def _charge_arrears_fee(case: CollectionsCase, rule: ArrearsFee, deadline: datetime) -> None:
    """Once an account has fallen that far behind, only paying all that is overdue avoids the fee."""
    owed_cents = case.overdue_cents(deadline)
    if not owed_cents or case.are_fees_held(deadline):
        return
    bills_behind = _most_bills_behind(case, rule, deadline)
    if bills_behind < rule.cycles_behind or is_before_promise(case, UpcomingKind.ARREARS_FEE, deadline):
        return
    day = case.calendar.day_of(deadline)
    working = plural(
        "%(count)s bill behind on %(date)s",
        "%(count)s bills behind on %(date)s",
        bills_behind,
        date=long_date(day),
    )
    fee = Fee(EntryKind.FEE, rule.amount, SERVICE_FEES, policy_label(rule.label), working)
    case.take(RuleAction(ActionKind.ARREARS_FEE, f"arrears:{day}", deadline, owed_cents, fee=fee))


def _most_bills_behind(case: CollectionsCase, rule: ArrearsFee, deadline: datetime) -> int:
    """Look back over the month, as far as the last time that nothing was overdue."""
    month_began_at = case.calendar.last_monthly(deadline, rule.day, rule.time)
    paid_at = {
        entry.effective_at
        for entry in case.entries
        if entry.kind == EntryKind.PAYMENT and month_began_at < entry.effective_at <= deadline
    }
    most = _bills_behind(case, deadline)
    for moment in sorted(paid_at, reverse=True):
        if not case.overdue_cents(moment):
            break
        most = max(most, _bills_behind(case, moment - MICROSECOND))
    return most


def _bills_behind(case: CollectionsCase, moment: datetime) -> int:
    overdue = case.open_items(moment).overdue(case.policy, moment + MICROSECOND)
    return len({charge.due_on for charge in overdue if charge.is_bill and charge.due_on})


def _charge_interest(case: CollectionsCase, rule: Interest, deadline: datetime) -> None:
    """Charge each day since the last posting on what was overdue as that day began."""
    last_day = case.calendar.day_of(deadline)
    last_posting = case.calendar.next_monthly(deadline - _OVER_A_MONTH, rule.day, rule.time)
    day = case.calendar.day_of(last_posting) + DAY
    cent_days = 0
    days_overdue = 0
    while day <= last_day:
        if overdue_cents := _cents_bearing_interest(case, day):
            cent_days += overdue_cents
            days_overdue += 1
        day += DAY
    if not days_overdue:
        return
    dollar_days = Fraction(cent_days, 100)
    daily_rate = Fraction(rule.percent_a_year) / 100 / _DAYS_IN_YEAR
    description = phrase("Interest to %(date)s", date=short_date(last_day))
    working = plural(
        "%(percent)s%% a year for %(count)s day on an average of %(average)s overdue",
        "%(percent)s%% a year for %(count)s days on an average of %(average)s overdue",
        days_overdue,
        percent=number(rule.percent_a_year, 4),
        average=dollars(to_cents(dollar_days / days_overdue)),
    )
    fee = Fee(EntryKind.INTEREST, to_cents(dollar_days * daily_rate), INTEREST, description, working)
    case.take(RuleAction(ActionKind.INTEREST, f"interest:{last_day:%Y-%m}", deadline, fee=fee))


def _cents_bearing_interest(case: CollectionsCase, day: date) -> int:
    moment = case.calendar.at(day, time.min)
    if case.are_fees_held(moment):
        return 0
    overdue = case.open_items(moment).overdue(case.policy, moment)
    return sum(charge.unpaid_cents for charge in overdue if charge.entry.kind not in _FREE_OF_INTEREST)
