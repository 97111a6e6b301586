"""The rule that shuts service off for an unpaid bill, after any notice. Its form is as in fees.py."""

from datetime import datetime, timedelta
from functools import partial

from portal.accounts.enums import AccountStatus, ShutoffCause
from portal.core.calendar import MICROSECOND
from portal.delinquency.actions import SERVICE_FEES, Fee, RuleAction
from portal.delinquency.case import CollectionsCase, ScheduledRule
from portal.delinquency.enums import ActionKind
from portal.delinquency.fees import overdue_on
from portal.language.phrases import Phrase, policy_label
from portal.ledger.allocation import OpenCharge
from portal.ledger.enums import EntryKind
from portal.policy.delinquency import Cutoff
from portal.policy.fields import DayInMonth


def next_cutoff(case: CollectionsCase, since: datetime) -> ScheduledRule | None:
    """Return the next cutoff or, where one needs a notice and none is running, the next notice."""
    rule = case.policy.delinquency.cutoff
    if rule is None or case.status != AccountStatus.ACTIVE or case.account.is_closed:
        return None
    if rule.day and not rule.notice_days:
        return ScheduledRule(_next_monthly_cutoff(case, rule, rule.day, since), partial(_cut_off, case, rule))
    deadline = cutoff_date_on_notice(case)
    if deadline and deadline >= since:
        return ScheduledRule(deadline, partial(_cut_off, case, rule))
    return ScheduledRule(_next_notice_time(case, rule, since), partial(_give_notice, case, rule))


def cutoff_date_on_notice(case: CollectionsCase) -> datetime | None:
    notice = case.open_action(ActionKind.CUTOFF_NOTICE)
    if notice is None or notice.next_deadline is None:
        return None
    return case.after_holds(notice.next_deadline)


def cents_to_avoid_cutoff(
    case: CollectionsCase, rule: Cutoff, moment: datetime, deadline: datetime, *, overdue_only: bool = False
) -> int:
    """Return the part of what is unpaid at `moment` that would bring a cutoff at `deadline`."""
    cutoff_day = case.calendar.day_of(deadline)

    def brings_cutoff(charge: OpenCharge) -> bool:
        if rule.includes_current_bill and not overdue_only and charge.is_bill:
            age = cutoff_day - case.calendar.day_of(charge.entry.effective_at)
            if age.days >= case.policy.billing.least_days_to_pay:
                return True
        days_delinquent = (cutoff_day - (charge.due_on or cutoff_day)).days
        return days_delinquent >= rule.days_delinquent and charge.is_overdue(
            case.policy, deadline + MICROSECOND
        )

    return case.open_items(moment).cents_to_clear(brings_cutoff)


def order_cutoff(
    case: CollectionsCase,
    rule: Cutoff,
    key: str,
    moment: datetime,
    owed_cents: int,
    reason: Phrase,
    *,
    at_once: bool = False,
) -> None:
    """Take the cutoff and its fees. They are not charged again while a spared cutoff is unpaid."""
    previous = case.open_action(ActionKind.CUTOFF)
    is_spared = is_overtaken(case, moment, owed_cents)
    case.take(RuleAction(ActionKind.CUTOFF, key, moment, owed_cents, is_spared=is_spared))
    if previous and previous.is_spared:
        return
    for position, cutoff_fee in enumerate(rule.fees):
        cents = cutoff_fee.by_class.get(case.account.class_key, cutoff_fee.amount)
        action = RuleAction(
            ActionKind.CUTOFF_FEE,
            _key_of_earlier_fee(case, key, position) or f"{key}:{cutoff_fee.label}",
            moment,
            about_key=key,
            fee_position=position,
            fee=Fee(EntryKind.FEE, cents, SERVICE_FEES, policy_label(cutoff_fee.label), reason),
        )
        case.take(action, at_once=at_once)


def is_overtaken(case: CollectionsCase, deadline: datetime, owed_cents: int) -> bool:
    """Say whether a deadline that is being dealt with late has been overtaken by payment or by a hold."""
    paid_since_cents = 0
    for entry in case.entries:
        if entry.effective_at > deadline and (entry.amount_cents < 0 or entry.reverses_id):
            paid_since_cents -= entry.amount_cents
    if paid_since_cents >= owed_cents:
        return True
    return case.now > deadline and case.is_held(case.now)


def _key_of_earlier_fee(case: CollectionsCase, cutoff_key: str, position: int) -> str | None:
    """Find a fee by its place in the policy's list, so that it is the same fee under a new label."""
    for action in (*case.earlier_actions.values(), *case.actions):
        if action.about_key == cutoff_key and action.fee_position == position:
            return action.key
    return None


def _next_monthly_cutoff(case: CollectionsCase, rule: Cutoff, day: DayInMonth, since: datetime) -> datetime:
    """A provisional hold only delays the cutoff that falls in it. A firm one skips that month's."""
    deadlines = [case.calendar.next_monthly(since, day, rule.time)]
    for hold in case.holds:
        if not hold.is_provisional:
            continue
        held_cutoff = case.calendar.next_monthly(hold.starts_at, day, rule.time)
        is_skipped = any(other.covers(held_cutoff) and not other.is_provisional for other in case.holds)
        if not is_skipped:
            deadlines.append(case.after_holds(held_cutoff))
    return min(deadline for deadline in deadlines if deadline >= since)


def _next_notice_time(case: CollectionsCase, rule: Cutoff, since: datetime) -> datetime:
    calendar = case.calendar
    if rule.notice_day:
        return calendar.next_monthly(since, rule.notice_day, rule.time)
    notice_period = timedelta(days=rule.notice_days)
    earliest_cutoff_day = calendar.day_of(calendar.next_daily(since, rule.time)) + notice_period
    cutoff_at = calendar.next_monthly(calendar.at(earliest_cutoff_day), rule.day or 1, rule.time)
    return calendar.at(calendar.day_of(cutoff_at) - notice_period, rule.time)


def _give_notice(case: CollectionsCase, rule: Cutoff, moment: datetime) -> None:
    day = case.calendar.day_of(moment)
    if rule.notice_day:
        judged_at = moment
    else:  # The notice goes ahead of a fixed cutoff day, to whoever will be far enough behind by then.
        judged_at = case.calendar.at(day + timedelta(days=rule.notice_days), rule.time)
    owed_cents = cents_to_avoid_cutoff(case, rule, moment, judged_at, overdue_only=True)
    if owed_cents:
        cutoff_at = case.after_notice(moment, rule.notice_days)
        case.take(RuleAction(ActionKind.CUTOFF_NOTICE, f"notice:{day}", moment, owed_cents, cutoff_at))


def _cut_off(case: CollectionsCase, rule: Cutoff, deadline: datetime) -> None:
    owed_cents = cents_to_avoid_cutoff(case, rule, deadline, deadline)
    if not owed_cents or case.after_holds(deadline) != deadline:
        return
    day = case.calendar.day_of(deadline)
    key = f"cutoff:{day}"
    if key not in case.earlier_actions:
        if case.was_really_off(deadline):
            return  # Nobody could have been warned of this one.
        if ShutoffCause.VIOLATION in case.account.shutoffs:
            return  # It is locked already, until it has paid.
    order_cutoff(case, rule, key, deadline, owed_cents, overdue_on(owed_cents, day))
