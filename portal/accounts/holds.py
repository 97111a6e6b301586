"""Dated holds on an account's deadlines. Whoever writes holds the account's lock, and then reviews it."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, time

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.tables import Account, Hold
from portal.core.calendar import MICROSECOND, add_months
from portal.core.errors import InvalidValue, NotFound
from portal.district.instance import Step
from portal.language.dates import long_date


def holds_by_account(step: Step, account_ids: Sequence[int]) -> defaultdict[int, list[Hold]]:
    if step.has_none(Hold, *account_ids):
        return defaultdict(list)
    holds = defaultdict(list)
    for hold in step.db.scalars(
        select(Hold).where(Hold.account_id.in_(account_ids)).order_by(Hold.starts_at, Hold.id)
    ):
        holds[hold.account_id].append(hold)
    return holds


def current_holds(step: Step, account_id: int) -> list[Hold]:
    return [hold for hold in holds_by_account(step, [account_id])[account_id] if hold.covers(step.now)]


def place_hold(
    step: Step, account: Account, last_day: date, reason: str, *, stops_fees: bool, restores_service: bool
) -> None:
    if not step.today <= last_day <= add_months(step.today, 12):
        raise InvalidValue("must be from today to a year ahead", "last_day")
    ends_at = step.calendar.at(last_day, time.max)
    terms = (ends_at, reason, stops_fees, restores_service)
    if any(
        (h.ends_at, h.reason, h.stops_fees, h.restores_service) == terms
        for h in current_holds(step, account.id)
    ):
        return
    step.db.add(
        Hold(
            account_id=account.id,
            starts_at=step.now,
            ends_at=ends_at,
            planned_end=ends_at,
            stops_fees=stops_fees,
            restores_service=restores_service,
            reason=reason,
            author=step.author,
        )
    )
    what = "shut-off and late fees" if stops_fees else "shut-off"
    audit.record(step, account.id, f"Put a hold on {what} through {long_date(last_day)}: {reason}")


def end_hold(step: Step, account: Account, hold_id: int) -> None:
    hold = step.db.get(Hold, hold_id, populate_existing=True)
    if hold is None or hold.account_id != account.id:
        raise NotFound("There is no such hold.")
    if hold.covers(step.now):
        hold.ends_at = step.now - MICROSECOND
        audit.record(step, account.id, f"Ended the hold early ({hold.reason})")
