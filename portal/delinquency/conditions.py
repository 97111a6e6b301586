"""The rule that shuts service off for an unpaid fine, a missing paper or a dated order of the board.

Each condition ends service at most once. If a hold lifts that, or the payment that did comes back, the fine
is an overdue charge like any other.
"""

from collections.abc import Sequence
from datetime import datetime
from functools import partial

from portal.accounts.enums import ShutoffCause
from portal.accounts.forecast import UpcomingKind
from portal.delinquency.actions import Fee, RuleAction
from portal.delinquency.case import CollectionsCase, ScheduledRule
from portal.delinquency.enums import ActionKind
from portal.delinquency.loss_time import earliest_loss, has_service_to_lose
from portal.delinquency.tables import ServiceCondition
from portal.delinquency.waiting import is_made_to_wait, waiting_shutoffs
from portal.language.phrases import phrase
from portal.ledger.allocation import OpenCharge, OpenItems
from portal.ledger.enums import Cause, EntryKind

FINES = "violations"  # The revenue book.
_ACTIONS = {
    ShutoffCause.VIOLATION: ActionKind.FINE_SHUTOFF,
    ShutoffCause.SEPTIC: ActionKind.SEPTIC_SHUTOFF,
    ShutoffCause.BOARD: ActionKind.BOARD_SHUTOFF,
}
_LOSSES = {
    ShutoffCause.VIOLATION: UpcomingKind.FINE_SHUTOFF,
    ShutoffCause.SEPTIC: UpcomingKind.SEPTIC_SHUTOFF,
    ShutoffCause.BOARD: UpcomingKind.BOARD_SHUTOFF,
}


def next_condition(case: CollectionsCase, since: datetime) -> ScheduledRule | None:
    deadlines = [deadline for _condition, deadline in conditions_to_meet(case, since)]
    return ScheduledRule(min(deadlines), partial(_enforce_conditions, case)) if deadlines else None


def enforce_immediate_conditions(case: CollectionsCase, moment: datetime) -> None:
    """A fine with no days to pay ends service in the instant that it is charged."""
    for condition, deadline in conditions_to_meet(case, moment):
        if condition.set_at == deadline == moment:
            _shut_off(case, condition, moment, at_once=True)


def lift_paid_fines(case: CollectionsCase, moment: datetime) -> None:
    """A payment counts toward this only once it has cleared."""
    for condition in conditions_that_ended_service(case.conditions, case.actions):
        if not condition.is_fine:
            continue  # Only the office lifts the others.
        key = f"cleared:{key_of(condition)}"
        was_lifted = key in case.earlier_actions and case.earlier_actions[key].deadline <= moment
        is_paid = not _cents_owed(case, [condition], case.cleared_open_items(moment))
        if was_lifted or is_paid or any(hold.restores_service and hold.covers(moment) for hold in case.holds):
            case.take(RuleAction(ActionKind.CLEARED, key, moment, about_key=key_of(condition)))


def conditions_to_meet(case: CollectionsCase, moment: datetime) -> list[tuple[ServiceCondition, datetime]]:
    """List those that are unmet at this moment and can still end service, each with when it would."""
    if not case.conditions or not has_service_to_lose(case):
        return []
    found = []
    for condition in case.conditions:
        has_been_enforced = any(
            key_of(condition) in (action.key, action.about_key) for action in case.actions
        )
        if not has_been_enforced and _is_unmet(case, condition, moment):
            deadline = earliest_loss(case, loss_for(condition), condition.deadline)
            if deadline >= moment:
                found.append((condition, deadline))
    return found


def conditions_that_ended_service(
    conditions: Sequence[ServiceCondition], actions: Sequence[RuleAction]
) -> list[ServiceCondition]:
    """List those that these actions have enforced, and have not lifted."""
    if not conditions:
        return []
    keys = {action.key for action in actions}
    keys -= {action.about_key for action in actions if action.kind == ActionKind.CLEARED}
    return [condition for condition in conditions if key_of(condition) in keys]


def cents_to_lift_fines(case: CollectionsCase, moment: datetime, *, alone: bool = True) -> int:
    """Return what brings service back after fines. Unless it is paid `alone`, older charges come first."""
    fines = [ended for ended in conditions_that_ended_service(case.conditions, case.actions) if ended.is_fine]
    if not fines or ShutoffCause.VIOLATION not in case.account.shutoffs:
        return 0
    return _cents_owed(case, fines, case.cleared_open_items(moment), alone=alone)


def cents_to_meet(case: CollectionsCase, condition: ServiceCondition, moment: datetime) -> int | None:
    """Return what stops a shut-off that waits: every fine that does, or 0 for a paper. None if it is met."""
    if not _is_unmet(case, condition, moment):
        return None
    if not condition.is_fine:
        return 0
    keys = {waiting.about_key for waiting in waiting_shutoffs(case)}
    fines = [other for other in case.conditions if key_of(other) in keys]
    return _cents_owed(case, fines, case.open_items(moment))


def order_shutoff(
    case: CollectionsCase, condition: ServiceCondition, moment: datetime, cents: int, *, at_once: bool = False
) -> None:
    """Take it and its fee, unless it must wait for a person."""
    key = key_of(condition)
    shutoff = RuleAction(_ACTIONS[condition.cause], key, moment, cents)
    if is_made_to_wait(case, shutoff):
        return
    is_off_already = any(
        other.is_fine for other in conditions_that_ended_service(case.conditions, case.actions)
    )
    case.take(shutoff)
    if condition.is_fine and not is_off_already:
        description = phrase("Reconnect fee after a violation")
        due_on = case.calendar.day_of(moment)
        fee = Fee(EntryKind.CHARGE, condition.reconnect_fee_cents, FINES, description, due_on=due_on)
        case.take(
            RuleAction(ActionKind.FINE_FEE, f"fee:{key}", moment, about_key=key, fee=fee), at_once=at_once
        )


def with_key(case: CollectionsCase, key: str | None) -> ServiceCondition:
    return next(condition for condition in case.conditions if key_of(condition) == key)


def key_of(condition: ServiceCondition) -> str:
    return f"condition:{condition.id}"


def loss_for(condition: ServiceCondition) -> UpcomingKind:
    return _LOSSES[condition.cause]


def _enforce_conditions(case: CollectionsCase, moment: datetime) -> None:
    for condition, deadline in conditions_to_meet(case, moment):
        if deadline == moment:
            _shut_off(case, condition, moment)


def _shut_off(
    case: CollectionsCase, condition: ServiceCondition, moment: datetime, *, at_once: bool = False
) -> None:
    if key_of(condition) not in case.earlier_actions and _is_overtaken(case, condition, moment):
        return
    due_now = [other for other, deadline in conditions_to_meet(case, moment) if deadline == moment]
    owed_cents = _cents_owed(case, due_now, case.open_items(moment)) if condition.is_fine else 0
    order_shutoff(case, condition, moment, owed_cents, at_once=at_once)


def _is_overtaken(case: CollectionsCase, condition: ServiceCondition, deadline: datetime) -> bool:
    """Say whether a deadline that is being dealt with late has been met since, or a hold has begun."""
    return case.now > deadline and (case.is_held(case.now) or not _is_unmet(case, condition, case.now))


def _is_unmet(case: CollectionsCase, condition: ServiceCondition, moment: datetime) -> bool:
    if condition.is_fine:
        return _cents_owed(case, [condition], case.open_items(moment)) > 0
    return condition.met_at is None or condition.met_at > moment


def _cents_owed(
    case: CollectionsCase,
    conditions: Sequence[ServiceCondition],
    open_items: OpenItems,
    *,
    alone: bool = True,
) -> int:
    """Return what settles these fines, with any fee for getting service back."""
    request_ids = {condition.request_id for condition in conditions}
    keys = {key_of(condition) for condition in conditions}
    fees = [action.entry for action in case.actions if action.about_key in keys and action.entry]

    def is_owed(charge: OpenCharge) -> bool:
        entry = charge.entry
        return (
            entry.cause == Cause.REQUEST and entry.cause_id in request_ids and charge.is_fine
        ) or entry in fees

    return open_items.cents_to_clear_alone(is_owed) if alone else open_items.cents_to_clear(is_owed)
