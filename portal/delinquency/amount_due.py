"""Works out a billed account's amount due from its case. Nothing here reads the database, or a clock."""

from dataclasses import replace
from datetime import date, datetime

from portal.accounts.due import AmountDue
from portal.accounts.forecast import CollectionsForecast, UpcomingAction, UpcomingKind
from portal.core.calendar import MICROSECOND
from portal.delinquency.case import CollectionsCase
from portal.delinquency.forecast import forecast
from portal.delinquency.history import CollectionsHistory
from portal.delinquency.notifications import is_behind
from portal.policy.model import Policy
from portal.snapshots.amount_due import amount_due_without_forecast


def amount_due_in(
    case: CollectionsCase, moment: datetime, case_forecast: CollectionsForecast | None = None
) -> AmountDue:
    """Say what is due in a case whose rules have run up to `moment`. Give its forecast, if there is one."""
    if case_forecast is None:
        case_forecast = forecast(case, moment)
    due = amount_due_without_forecast(case.entries, case.open_items(moment), case.policy, moment)
    return replace(
        due,
        pay_by=_first_deadline(case_forecast) if due.pay_now_cents else None,
        late_fee=_late_fee_after(case, case_forecast, due.due_on),
        is_behind=is_behind(case, moment),
        forecast=case_forecast,
    )


def amount_due_then(history: CollectionsHistory, policy: Policy, moment: datetime) -> AmountDue:
    """Say what was due at a past moment, going by what was on the books then. `policy` is that time's.

    A payment that was processing then is not counted, because none is kept once it has cleared.
    """
    snapshot = history.snapshot
    known_then = replace(
        snapshot,
        entries=[entry for entry in snapshot.entries if entry.recorded_at <= moment],
        pending=(),
        holds=[hold for hold in snapshot.holds if hold.starts_at <= moment],
    )
    case = replace(history, snapshot=known_then).as_of(moment + MICROSECOND, policy, moment)
    return amount_due_in(case, moment)


def _first_deadline(case_forecast: CollectionsForecast) -> datetime | None:
    """Interest is a consequence too, though the forecast does not list it."""
    deadlines = [action.pay_by for action in case_forecast.coming]
    if case_forecast.next_action_at:
        deadlines.append(case_forecast.next_action_at - MICROSECOND)
    return min(deadlines, default=None)


def _late_fee_after(
    case: CollectionsCase, case_forecast: CollectionsForecast, due_on: date | None
) -> UpcomingAction | None:
    """One that comes before the due date is for an older debt."""
    for action in case_forecast.coming:
        if (
            action.kind == UpcomingKind.LATE_FEE
            and due_on
            and case.calendar.day_of(action.deadline) >= due_on
        ):
            return action
    return None
