"""What happens next: the rules, played forward on a copy of the case with nothing more paid."""

from dataclasses import replace
from datetime import datetime, timedelta

from portal.accounts.forecast import CollectionsForecast, UpcomingAction
from portal.core.calendar import DAY, MICROSECOND, next_day_of_month
from portal.delinquency.case import CollectionsCase
from portal.delinquency.cutoffs import cents_to_restore
from portal.delinquency.tables import Action
from portal.delinquency.timeline import run_rules

HORIZON = timedelta(days=185)
_SHOWN = ("late", "arrears", "notice", "cutoff", "pull", "forfeit")


def forecast(case: CollectionsCase, now: datetime) -> CollectionsForecast:
    """Looks as far as the first loss of service, with one line for each kind of consequence."""
    restore_cents = cents_to_restore(case, now) if case.status in ("locked", "pulled") else None
    if case.standing(now).balance_cents <= 0 and restore_cents is None:
        return CollectionsForecast()
    ahead = replace(case, entries=list(case.entries), actions=list(case.actions), earlier={}, played_at={})
    coming: dict[str, UpcomingAction] = {}
    next_action_at = None
    for actions in run_rules(ahead, now, now + HORIZON):
        next_action_at = next_action_at or actions[0].deadline + MICROSECOND
        for action in actions:
            if action.kind in _SHOWN and action.kind not in coming:
                coming[action.kind] = _consequence(case, action, actions)
        if any(each.ends_service for each in coming.values()):
            break
    return CollectionsForecast(list(coming.values()), restore_cents, next_action_at)


def _consequence(case: CollectionsCase, action: Action, same_moment: list[Action]) -> UpcomingAction:
    billing, rules, day = case.policy.billing, case.policy.delinquency, case.calendar.day_of(action.deadline)
    fees = [each.entry for each in same_moment if each.kind in (action.kind, f"{action.kind}_fee")]
    fee_cents = sum(entry.amount_cents for entry in fees if entry)
    if action.kind == "cutoff" and rules.cutoff:
        fee_cents += rules.cutoff.reconnect_fee
    elif action.kind == "pull" and rules.forfeiture:
        fee_cents += rules.forfeiture.reinstatement_fee
    office = case.calendar.at(day, billing.due_time)
    is_due_date = action.kind == "late" and rules.late_fee is not None and rules.late_fee.day is None
    next_bill = next_day_of_month(case.step.today + DAY, billing.bill_day)
    return UpcomingAction(
        action.kind,
        action.deadline,
        action.owed_cents,
        fee_cents,
        office_deadline=office if is_due_date and case.step.now <= office < action.deadline else None,
        may_grow=next_bill <= day and not is_due_date,
    )
