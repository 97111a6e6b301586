"""Brings accounts up to the present: plays the rules, and saves what differs from what was done before.

A payment that is keyed late moves `reviewed_through` back to when it was received. The rules are then played
again from there, and whatever they no longer do is undone. So no rule needs its own way of being undone.
"""

from collections.abc import Sequence
from datetime import datetime

from portal.accounts.forecast import CollectionsForecast
from portal.accounts.tables import Account
from portal.core.calendar import MICROSECOND
from portal.core.money import dollars
from portal.delinquency.case import STATUS_AFTER, CollectionsCase, last_change, status_after
from portal.delinquency.cutoffs import cutoff_date_on_notice
from portal.delinquency.forecast import HORIZON, forecast
from portal.delinquency.loading import History, histories_of
from portal.delinquency.notifications import TOPICS, is_behind, reminders, service_restored
from portal.delinquency.timeline import run_rules
from portal.district.instance import Step, policies_since
from portal.fieldwork.orders import order_service_change
from portal.language.dates import long_date
from portal.ledger.posting import UNDONE, reverse
from portal.messaging.alerts import Notification, notify, refresh_queued_messages
from portal.policy.model import Policy


def apply_delinquency_rules(step: Step, accounts: Sequence[Account]) -> None:
    """The accounts are locked."""
    policies = policies_since(step, min(account.reviewed_through for account in accounts))
    tellings: list[Notification] = []
    still_true: list[Notification] = []
    for history in histories_of(step, accounts):
        account, now = history.account, history.latest_moment(step.now)
        case = _caught_up(step, history, now, policies)
        _save(step, history, case)
        tellings += _change_service(step, history, case)
        outlook = forecast(case, now)
        due = list(reminders(case, outlook, now))
        still_true += [Notification(account, each.alert) for each in due]
        tellings += [
            Notification(account, each.alert) for each in due if each.send_at <= now and not each.is_overtaken
        ]
        later = [each.send_at for each in due if each.send_at > now]
        later += [outlook.next_action_at or now + HORIZON / 2] if case.standing(now).charges else []
        account.reviewed_through, account.review_at = now, min(later, default=outlook.next_action_at)
        account.cutoff_at = outlook.loss.deadline if outlook.loss and is_behind(case, now) else None
    refresh_queued_messages(step, [account.id for account in accounts], TOPICS, still_true)
    notify(step, tellings)


def forecasts_of(step: Step, accounts: Sequence[Account]) -> dict[int, CollectionsForecast]:
    """Saves nothing. It is right even if the worker is behind."""
    found = {}
    for history in histories_of(step, accounts):
        now = history.latest_moment(step.now)
        found[history.account.id] = forecast(_caught_up(step, history, now, []), now)
    return found


def date_on_notice(step: Step, account: Account, moment: datetime) -> datetime | None:
    """The cutoff that a notice had set, if one stood at that moment."""
    [history] = histories_of(step, [account])
    deadline = cutoff_date_on_notice(history.as_of(step, moment + MICROSECOND))
    return deadline if deadline and deadline >= moment else None


def _caught_up(
    step: Step, history: History, now: datetime, policies: Sequence[tuple[datetime, Policy]]
) -> CollectionsCase:
    since = history.account.reviewed_through
    case = history.as_of(step, since)
    case.policy = policies[0][1] if policies else step.policy
    for _ in run_rules(case, since, now, [*history.changes, *(at for at, _ in policies)], policies):
        pass
    case.policy = step.policy
    return case


def _save(step: Step, history: History, case: CollectionsCase) -> None:
    for action in case.earlier.values():
        if action in case.actions:
            action.deadline = case.played_at[action.key]
        else:
            action.undone_at = step.now
            if action.entry and action.entry_id not in case.waived:
                reverse(step, action.entry, UNDONE)
    if new := [action for action in case.actions if action.id is None]:
        step.db.flush()
        for number, action in enumerate(new, len(history.entries)):
            if action.entry:  # The account's count of entries makes the key new if the same fee comes back.
                action.entry.key, action.entry.author = f"{action.key}:{action.account_id}:{number}", "system"
        step.db.add_all(new)
        step.db.flush()


def _change_service(step: Step, history: History, case: CollectionsCase) -> list[Notification]:
    account, before, change = history.account, status_after(history.actions), case.last_change
    if case.status == before or account.status == "closed":
        return []
    account.status, stages = case.status, ["active", *STATUS_AFTER.values()]
    if stages.index(case.status) > stages.index(before) and change:
        reason = (
            f"{dollars(change.owed_cents)} was unpaid on {long_date(step.calendar.day_of(change.deadline))}."
        )
        if case.status == "locked" or before != "pulled":
            order_service_change(
                step, account, "lock" if case.status == "locked" else "pull_meter", reason, change.deadline
            )
        return []
    ended = last_change(history.actions)
    was_a_mistake = bool(ended and ended.undone_at)
    if account.shutoffs and before == "locked":
        return []  # It stays off for another cause.
    if case.status != "pulled":
        reason = "The account is on hold." if case.is_held(step.now) else "It has been paid."
        reason = "It turned out to have been paid in time." if was_a_mistake else reason
        reason += " Leave it locked." if case.status == "locked" else ""
        order_service_change(step, account, "unlock" if before == "locked" else "set_meter", reason)
    if case.status != "active" or ended is None:
        return []
    return [Notification(account, service_restored(case, str(ended.id), was_a_mistake))]
