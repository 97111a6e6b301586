"""The written notice that a cutoff or a meter's removal can require. Its days count from when it was given.

A notice is given by an email, text or call that left, or by a letter marked as mailed. Until then the loss of
service stays its full days ahead of the present, so it never comes, and the forecast has the earliest date
that is still possible. A hold ends a notice, and a fresh one follows the hold.
"""

from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import NamedTuple

from portal.accounts.enums import HoldKind
from portal.accounts.forecast import UpcomingKind
from portal.accounts.tables import Hold
from portal.core.calendar import MICROSECOND
from portal.delinquency.actions import RuleAction
from portal.delinquency.case import CollectionsCase
from portal.delinquency.enums import ActionKind
from portal.delinquency.loss_time import earliest_loss

_NOTICE_OF = {UpcomingKind.CUTOFF: ActionKind.CUTOFF_NOTICE, UpcomingKind.PULL: ActionKind.PULL_NOTICE}


class RunningNotice(NamedTuple):
    action: RuleAction
    loss: UpcomingKind
    loss_at: datetime  # The earliest that is possible, if the notice has yet to be given.
    is_given: bool


def take_notice(case: CollectionsCase, notice: RuleAction) -> None:
    notice.alert_key = f"{case.account.id}:{notice.key}"
    case.take(notice)


def running_notice(case: CollectionsCase, loss: UpcomingKind, moment: datetime) -> RunningNotice | None:
    """Return the notice of this loss, unless it was paid, a hold has ended it, or its date has passed."""
    action = case.open_action(_NOTICE_OF[loss])
    if action is None or action.next_deadline is None:
        return None
    days = notice_days(case, loss)
    given_at = _given_at(case, action) if days else action.deadline
    given_on = case.calendar.day_of(given_at or max(action.deadline, case.now))
    runs_out_at = case.same_time_on(given_on + timedelta(days=days), action.next_deadline)
    loss_at = earliest_loss(case, loss, max(action.next_deadline, runs_out_at))
    if loss_at < moment:
        return None
    if any(hold.ends_at >= action.deadline and hold.starts_at <= loss_at for hold in _renewing_holds(case)):
        return None
    return RunningNotice(action, loss, loss_at, is_given=given_at is not None)


def running_notices(case: CollectionsCase, moment: datetime) -> list[RunningNotice]:
    notices = [running_notice(case, loss, moment) for loss in _NOTICE_OF]
    return [notice for notice in notices if notice]


def notice_days(case: CollectionsCase, loss: UpcomingKind) -> int:
    rules = case.policy.delinquency
    rule = rules.cutoff if loss == UpcomingKind.CUTOFF else rules.forfeiture
    return rule.notice_days if rule else 0


def after_renewing_holds(case: CollectionsCase, moment: datetime, wall_time: time) -> datetime:
    """Put off a notice that would fall in a hold, to the first such time of day after it."""
    for hold in _renewing_holds(case):
        if hold.covers(moment):
            moment = case.calendar.next_daily(hold.ends_at + MICROSECOND, wall_time)
    return moment


def renewal_times(case: CollectionsCase, loss: UpcomingKind, wall_time: time) -> Iterator[datetime]:
    """Yield when a fresh notice is due, for each hold that has ended the last one."""
    action = case.open_action(_NOTICE_OF[loss])
    if action is None:
        return
    for hold in _renewing_holds(case):
        if hold.ends_at >= action.deadline:
            first = case.calendar.next_daily(hold.ends_at + MICROSECOND, wall_time)
            yield after_renewing_holds(case, first, wall_time)


def _given_at(case: CollectionsCase, notice: RuleAction) -> datetime | None:
    given_at = notice.mailed_at if case.policy.delinquency.notice_by_letter else notice.given_at
    return given_at if given_at and given_at <= case.now else None


def _renewing_holds(case: CollectionsCase) -> list[Hold]:
    """A request that only waits for a decision delays the date, or asking would buy a whole new notice."""
    return [hold for hold in case.holds if not (hold.is_provisional and hold.kind == HoldKind.REQUEST)]
