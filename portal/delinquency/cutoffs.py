"""The rules that end service and bring it back. They have the same form as those in fees.py."""

from datetime import date, datetime, timedelta

from portal.core.calendar import MICROSECOND
from portal.core.money import dollars
from portal.delinquency.case import CollectionsCase, Fee
from portal.delinquency.fees import ScheduledRule
from portal.language.dates import long_date
from portal.ledger.allocation import BILL_KINDS, OpenCharge
from portal.ledger.pending import is_pending
from portal.policy.delinquency import Cutoff, Forfeiture


def cutoff(case: CollectionsCase, since: datetime) -> ScheduledRule | None:
    rule = case.policy.delinquency.cutoff
    if rule is None or case.status != "active" or case.account.status == "closed":
        return None
    if rule.day and not rule.notice_days:
        deadlines = [case.calendar.next_monthly(since, rule.day, rule.time)]
        for hold in (each for each in case.holds if each.is_provisional):
            held = case.calendar.next_monthly(hold.starts_at, rule.day, rule.time)
            is_skipped = any(firm.covers(held) and not firm.is_provisional for firm in case.holds)
            deadlines += [] if is_skipped else [case.after_holds(held)]
        return min(each for each in deadlines if each >= since), lambda at: _cut_off(case, rule, at)
    if (deadline := cutoff_date_on_notice(case)) and deadline >= since:
        return deadline, lambda at: _cut_off(case, rule, at)
    return _next_notice(case, rule, since), lambda at: _give_notice(case, rule, at)


def forfeiture(case: CollectionsCase, since: datetime) -> ScheduledRule | None:
    rule, change = case.policy.delinquency.forfeiture, case.last_change
    if rule is None or case.account.status == "closed":
        return None
    if change and change.kind == "pull" and change.next_deadline:
        deadline = case.after_holds(change.next_deadline)
        if (
            any(map(is_pending, case.entries))
            and case.standing(deadline).balance_cents + _restoration_fee(case).cents <= 0
        ):
            return None  # If the payment fails, the time since it was made is played again.
        return (deadline, lambda at: _forfeit(case, change.key, at)) if deadline >= since else None
    charges = case.standing(since).charges
    if not charges or (oldest := charges[0].due_on) is None:
        return None
    earliest = case.policy.last_moment_to_pay(oldest + timedelta(days=rule.pull_after_days))
    notice = case.latest("pull_notice")
    if notice and notice.key.startswith(f"pull_notice:{oldest}") and notice.next_deadline:
        deadline = case.after_holds(notice.next_deadline)
        if deadline >= since:
            return deadline, lambda at: _pull(case, rule, at)
    notice_day = case.calendar.day_of(earliest) - timedelta(days=rule.notice_days)
    notice_at = case.calendar.next_daily(
        max(since, case.calendar.at(notice_day)), case.policy.alerts.reminder_time
    )
    return notice_at, lambda at: _warn_of_pull(case, rule, oldest, at)


def after_any_change(case: CollectionsCase, moment: datetime) -> None:
    """Runs whenever money or a hold arrives: clears what has been paid, and restores service if it is due."""
    rule, notice = case.policy.delinquency.cutoff, case.latest("notice")
    for action in (case.latest("arrears"), case.latest("cutoff")):
        is_open = action and (action.kind == "arrears" or action.is_spared)
        if action and is_open and not case.standing(moment).overdue_cents(case.policy, moment):
            case.act("cleared", f"cleared:{action.key}", moment)
    deadline = cutoff_date_on_notice(case)
    if (
        rule
        and notice
        and deadline
        and deadline >= moment
        and not _brings_cutoff(case, rule, moment, deadline)
    ):
        case.act("cleared", f"cleared:{notice.key}", moment)
    if (change := case.last_change) is None or case.status not in ("locked", "pulled"):
        return
    key = f"restore:{change.key}"
    is_paid = cents_to_restore(case, moment) <= 0
    # A bill or a returned payment that arrives in the same instant does not take a restoration back.
    was_restored = key in case.earlier and case.earlier[key].deadline <= moment
    is_excused = case.status == "locked" and any(h.restores_service and h.covers(moment) for h in case.holds)
    if is_paid or was_restored or is_excused:
        if is_paid or f"fee:{key}" in case.earlier:
            case.act("restore_fee", f"fee:{key}", moment, fee=_restoration_fee(case), at_once=True)
        case.act("restore", key, moment)


def cents_to_restore(case: CollectionsCase, moment: datetime) -> int:
    rule, standing = case.policy.delinquency.cutoff, case.cleared_standing(moment)
    if case.status == "locked" and (rule is None or rule.restored_by == "overdue"):
        return standing.overdue_cents(case.policy, moment)
    return standing.balance_cents + _restoration_fee(case).cents


def cutoff_date_on_notice(case: CollectionsCase) -> datetime | None:
    notice = case.latest("notice")
    return case.after_holds(notice.next_deadline) if notice and notice.next_deadline else None


def _restoration_fee(case: CollectionsCase) -> Fee:
    rules = case.policy.delinquency
    if case.status == "pulled":
        return Fee(
            "fee",
            "Reinstatement fee",
            rules.forfeiture.reinstatement_fee if rules.forfeiture else 0,
            "service fees",
        )
    return Fee("fee", "Reconnect fee", rules.cutoff.reconnect_fee if rules.cutoff else 0, "service fees")


def _next_notice(case: CollectionsCase, rule: Cutoff, since: datetime) -> datetime:
    if rule.notice_day:
        return case.calendar.next_monthly(since, rule.notice_day, rule.time)
    ahead = timedelta(days=rule.notice_days)
    first_day = case.calendar.day_of(case.calendar.next_daily(since, rule.time)) + ahead
    deadline = case.calendar.next_monthly(case.calendar.at(first_day), rule.day or 1, rule.time)
    return case.calendar.at(case.calendar.day_of(deadline) - ahead, rule.time)


def _brings_cutoff(
    case: CollectionsCase, rule: Cutoff, moment: datetime, deadline: datetime, *, with_current: bool = True
) -> int:
    """Of what is unpaid at `moment`, the amount that would bring a cutoff at `deadline`."""
    day, policy = case.calendar.day_of(deadline), case.policy

    def counts(charge: OpenCharge) -> bool:
        if rule.includes_current_bill and with_current and charge.entry.kind in BILL_KINDS:
            age = day - case.calendar.day_of(charge.entry.effective_at)
            if age.days >= policy.billing.least_days_to_pay:
                return True
        is_old = (day - (charge.due_on or day)).days >= rule.days_delinquent
        return is_old and charge.is_overdue(policy, deadline + MICROSECOND)

    return case.standing(moment).cents_to_clear(counts)


def _give_notice(case: CollectionsCase, rule: Cutoff, moment: datetime) -> None:
    day = case.calendar.day_of(moment)
    judged_at = (
        moment if rule.notice_day else case.calendar.at(day + timedelta(days=rule.notice_days), rule.time)
    )
    if owed := _brings_cutoff(case, rule, moment, judged_at, with_current=False):
        case.act(
            "notice", f"notice:{day}", moment, owed, next_deadline=case.after_notice(moment, rule.notice_days)
        )


def _cut_off(case: CollectionsCase, rule: Cutoff, deadline: datetime) -> None:
    owed, day = _brings_cutoff(case, rule, deadline, deadline), case.calendar.day_of(deadline)
    if not owed or case.after_holds(deadline) != deadline:
        return
    if f"cutoff:{day}" not in case.earlier and case.was_really_off(deadline):
        return  # Nobody could have been warned of this one.
    if f"cutoff:{day}" not in case.earlier and "violation" in case.account.shutoffs:
        return  # It is locked already, until it has paid.
    why = f"{dollars(owed)} was overdue on {long_date(day)}"
    order_cutoff(case, rule, f"cutoff:{day}", deadline, owed, why)


def order_cutoff(
    case: CollectionsCase,
    rule: Cutoff,
    key: str,
    moment: datetime,
    owed: int,
    why: str,
    *,
    at_once: bool = False,
) -> None:
    is_already_charged = (before := case.latest("cutoff")) is not None and before.is_spared
    case.act("cutoff", key, moment, owed, is_spared=_is_moot(case, moment, owed))
    for each in () if is_already_charged else rule.fees:
        cents = each.by_class.get(case.account.class_key, each.amount)
        fee = Fee("fee", f"{each.label}: {why}", cents, "service fees")
        case.act("cutoff_fee", f"{key}:{each.label}", moment, fee=fee, at_once=at_once)


def _warn_of_pull(case: CollectionsCase, rule: Forfeiture, oldest: date, moment: datetime) -> None:
    charges = case.standing(moment).charges
    if charges and charges[0].due_on == oldest:
        deadline = case.policy.last_moment_to_pay(
            case.calendar.day_of(case.after_notice(moment, rule.notice_days))
        )
        key = f"pull_notice:{oldest}:{case.calendar.day_of(moment)}"
        case.act("pull_notice", key, moment, next_deadline=deadline)


def _pull(case: CollectionsCase, rule: Forfeiture, deadline: datetime) -> None:
    charges, day = case.standing(deadline).charges, case.calendar.day_of(deadline)
    if charges and (day - (charges[0].due_on or day)).days >= rule.pull_after_days:
        owed = case.overdue_cents(deadline)
        last_chance = case.after_notice(deadline, rule.reinstate_within_days)
        case.act(
            "pull",
            f"pull:{day}",
            deadline,
            owed,
            next_deadline=last_chance,
            is_spared=_is_moot(case, deadline, owed),
        )


def _forfeit(case: CollectionsCase, pull_key: str, deadline: datetime) -> None:
    case.act("forfeit", f"forfeit:{pull_key}", deadline, cents_to_restore(case, deadline))


def _is_moot(case: CollectionsCase, deadline: datetime, owed_cents: int) -> bool:
    """Whether a deadline that is being dealt with late has been overtaken by payment or by a hold."""
    paid_since = -sum(
        e.amount_cents
        for e in case.entries
        if e.effective_at > deadline and (e.amount_cents < 0 or e.reverses_id)
    )
    return paid_since >= owed_cents or (case.step.now > deadline and case.is_held(case.step.now))
