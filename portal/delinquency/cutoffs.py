"""The rule that shuts service off for an unpaid bill, after any notice. Its form is as in fees.py."""

from datetime import datetime, timedelta
from functools import partial

from portal.accounts.enums import AccountStatus, ShutoffCause
from portal.accounts.forecast import UpcomingKind
from portal.core.calendar import MICROSECOND
from portal.delinquency.actions import SERVICE_FEES, Fee, RuleAction
from portal.delinquency.case import CollectionsCase, ScheduledRule
from portal.delinquency.enums import ActionKind
from portal.delinquency.fees import overdue_on
from portal.delinquency.held_bills import debt_that_ends_service
from portal.delinquency.loss_time import (
    after_hold,
    after_holds,
    earliest_loss,
    had_service_at,
    has_service_to_lose,
    is_enough_debt,
    on_open_day,
)
from portal.delinquency.notices import after_renewing_holds, renewal_times, running_notice, take_notice
from portal.delinquency.waiting import is_made_to_wait, is_waiting
from portal.language.phrases import Phrase, policy_label
from portal.ledger.allocation import OpenCharge, OpenItems
from portal.ledger.enums import EntryKind
from portal.policy.delinquency import Cutoff
from portal.policy.fields import DayInMonth
from portal.policy.model import Policy


def next_cutoff(case: CollectionsCase, since: datetime) -> ScheduledRule | None:
    """Return the next cutoff or, where one needs a notice and none is running, the next notice."""
    rule = case.policy.delinquency.cutoff
    if rule is None or case.status != AccountStatus.ACTIVE or not has_service_to_lose(case):
        return None
    if is_waiting(case, ActionKind.CUTOFF):
        return None
    if rule.day and not rule.notice_days:
        return _next_monthly_cutoff(case, rule, rule.day, since)
    if notice := running_notice(case, UpcomingKind.CUTOFF, since):
        return ScheduledRule(notice.loss_at, partial(_cut_off, case, rule, notice.loss_at))
    return ScheduledRule(_next_notice_time(case, rule, since), partial(_give_notice, case, rule))


def next_cutoff_after_bill_hold(case: CollectionsCase, since: datetime) -> ScheduledRule | None:
    """A bill that was held at a monthly cutoff gets one of its own, soon after its hold ends."""
    rule = case.policy.delinquency.cutoff
    if not case.bill_holds or rule is None or rule.day is None or rule.notice_days:
        return None
    if case.status != AccountStatus.ACTIVE or not has_service_to_lose(case):
        return None
    found = []
    for hold in case.bill_holds:
        due_at = case.calendar.next_monthly(hold.starts_at, rule.day, rule.time)
        released_at = after_hold(case, hold, due_at)
        deadline = earliest_loss(case, UpcomingKind.CUTOFF, released_at)
        if released_at > due_at and deadline >= since and not _is_skipped(case, on_open_day(case, due_at)):
            last_due_at = case.calendar.last_monthly(released_at, rule.day, rule.time)
            found.append(ScheduledRule(deadline, partial(_cut_off, case, rule, last_due_at)))
    return min(found, key=lambda scheduled: scheduled.deadline, default=None)


def cutoff_date_on_notice(case: CollectionsCase, moment: datetime) -> datetime | None:
    notice = running_notice(case, UpcomingKind.CUTOFF, moment)
    return notice.loss_at if notice else None


def cents_to_avoid_cutoff(
    case: CollectionsCase, rule: Cutoff, moment: datetime, deadline: datetime, *, overdue_only: bool = False
) -> int:
    """Return the part of what is unpaid at `moment` that would bring a cutoff at `deadline`."""
    cutoff_day = case.calendar.day_of(deadline)
    if deadline < (grace_after_a_later_due_date(case.policy, case.open_items(moment)) or deadline):
        return 0

    def brings_cutoff(charge: OpenCharge) -> bool:
        if rule.includes_current_bill and not overdue_only and charge.is_bill:
            age = cutoff_day - case.calendar.day_of(charge.entry.effective_at)
            if age.days >= case.policy.billing.least_days_to_pay + charge.entry.extra_days:
                return True
        days_delinquent = (cutoff_day - (charge.due_on or cutoff_day)).days
        return days_delinquent >= rule.days_delinquent and charge.is_overdue(
            case.policy, deadline + MICROSECOND
        )

    cents = debt_that_ends_service(case, moment, max(moment, deadline)).cents_to_clear(brings_cutoff)
    return cents if is_enough_debt(case, cents) else 0


def order_cutoff(
    case: CollectionsCase,
    rule: Cutoff,
    key: str,
    moment: datetime,
    owed_cents: int,
    reason: Phrase,
    *,
    at_once: bool = False,
    debt_as_of: datetime | None = None,
) -> None:
    """Take the cutoff and its fees, unless it must wait for a person. They are charged once for one debt."""
    previous = case.open_action(ActionKind.CUTOFF)
    is_spared = is_overtaken(case, moment, owed_cents)
    cutoff = RuleAction(ActionKind.CUTOFF, key, moment, owed_cents, is_spared=is_spared)
    if is_made_to_wait(case, cutoff, debt_as_of):
        return
    case.take(cutoff)
    if previous and (previous.is_spared or _was_lifted_unpaid(case, previous, moment)):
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


def cents_credited_since(case: CollectionsCase, cutoff: RuleAction, moment: datetime) -> int:
    """Add up what the office has taken off the account, as for a leak or a bill that was wrong."""
    return -sum(
        entry.amount_cents
        for entry in case.entries
        if entry.kind == EntryKind.CREDIT and cutoff.deadline < entry.effective_at <= moment
    )


def grace_after_a_later_due_date(policy: Policy, open_items: OpenItems) -> datetime | None:
    """Return the moment before which there is no monthly cutoff, if the oldest debt has a later due date.

    The cutoff is put off too, so that the extra days do not come out of the days of grace.
    """
    rule = policy.delinquency.cutoff
    oldest = open_items.charges[0] if open_items.charges else None
    if not (rule and rule.day and oldest and oldest.entry.extra_days and oldest.due_on):
        return None
    extra = timedelta(days=oldest.entry.extra_days)
    usually_late_at = policy.last_moment_to_pay(oldest.due_on - extra)
    return policy.calendar.next_monthly(usually_late_at, rule.day, rule.time) + extra


def _was_lifted_unpaid(case: CollectionsCase, cutoff: RuleAction, moment: datetime) -> bool:
    """Say whether a hold or a credit took that lock off, and some of its debt or fees is still owed."""
    oldest_due_on = case.open_items(moment).oldest_due_on
    if oldest_due_on is None or oldest_due_on > case.calendar.day_of(cutoff.deadline + MICROSECOND):
        return False
    return cents_credited_since(case, cutoff, moment) > 0 or any(
        hold.restores_service and hold.ends_at >= cutoff.deadline and hold.starts_at <= moment
        for hold in case.holds
    )


def _key_of_earlier_fee(case: CollectionsCase, cutoff_key: str, position: int) -> str | None:
    """Find a fee by its place in the policy's list, so that it is the same fee under a new label."""
    for action in (*case.earlier_actions.values(), *case.actions):
        if action.about_key == cutoff_key and action.fee_position == position:
            return action.key
    return None


def _next_monthly_cutoff(
    case: CollectionsCase, rule: Cutoff, day: DayInMonth, since: datetime
) -> ScheduledRule:
    """Last month's may still be to come, if it was put off. Of two that land together, the later is taken."""
    due_at = case.calendar.last_monthly(since, day, rule.time)
    found = None
    while found is None or due_at <= found.deadline:
        deadline = earliest_loss(case, UpcomingKind.CUTOFF, due_at)
        is_first = deadline >= since and (found is None or deadline <= found.deadline)
        if is_first and had_service_at(case, due_at) and not _is_skipped(case, on_open_day(case, due_at)):
            found = ScheduledRule(deadline, partial(_cut_off, case, rule, due_at))
        due_at = case.calendar.next_monthly(due_at + MICROSECOND, day, rule.time)
    return found


def _is_skipped(case: CollectionsCase, cutoff_at: datetime) -> bool:
    """A provisional hold only delays the cutoff that falls in it. A firm one skips that month's."""
    return after_holds(case, cutoff_at) != cutoff_at and any(
        hold.starts_at <= cutoff_at <= hold.planned_end and not hold.is_provisional for hold in case.holds
    )


def _next_notice_time(case: CollectionsCase, rule: Cutoff, since: datetime) -> datetime:
    """A notice that a hold has ended, or that fell due in one, goes out as soon as the hold is over."""
    regular = [_next_regular_notice_time(case, rule, since)]
    regular += [_next_regular_notice_time(case, rule, hold.starts_at) for hold in case.holds]
    times = [after_renewing_holds(case, moment, rule.time) for moment in regular]
    times += renewal_times(case, UpcomingKind.CUTOFF, rule.time)
    return min(moment for moment in times if moment >= since)


def _next_regular_notice_time(case: CollectionsCase, rule: Cutoff, since: datetime) -> datetime:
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
    if owed_cents and had_service_at(case, moment):
        cutoff_at = case.after_notice(moment, rule.notice_days)
        take_notice(
            case, RuleAction(ActionKind.CUTOFF_NOTICE, f"notice:{day}", moment, owed_cents, cutoff_at)
        )


def _cut_off(case: CollectionsCase, rule: Cutoff, due_at: datetime, deadline: datetime) -> None:
    """A cutoff that was put off from `due_at` is only for what was owed by then."""
    owed_cents = cents_to_avoid_cutoff(case, rule, deadline, due_at)
    if not owed_cents or case.status != AccountStatus.ACTIVE or is_waiting(case, ActionKind.CUTOFF):
        return
    day = case.calendar.day_of(deadline)
    key = f"cutoff:{day}"
    if key not in case.earlier_actions:
        if case.was_really_off(deadline):
            return  # Nobody could have been warned of this one.
        if ShutoffCause.VIOLATION in case.account.shutoffs:
            return  # It is locked already, until it has paid.
    order_cutoff(case, rule, key, deadline, owed_cents, overdue_on(owed_cents, day), debt_as_of=due_at)
