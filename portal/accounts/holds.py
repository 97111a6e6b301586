"""Dated holds on an account's deadlines. A writer holds the account's lock, and then applies its rules."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, time

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.accounts.enums import PROTECTING_KINDS, HoldKind
from portal.accounts.tables import Account, Hold
from portal.core.calendar import MICROSECOND, add_months
from portal.core.errors import InvalidValue, NotFound, PortalError
from portal.district.instance import Step


def holds_by_account(step: Step, account_ids: Sequence[int]) -> defaultdict[int, list[Hold]]:
    """Leave out the holds that are on one bill only."""
    holds = defaultdict(list)
    query = select(Hold).where(Hold.account_id.in_(account_ids), Hold.only_entry_id.is_(None))
    for hold in step.db.scalars(query.order_by(Hold.starts_at, Hold.id)):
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
    for hold in current_holds(step, account.id):
        if (hold.ends_at, hold.reason, hold.stops_fees, hold.restores_service) == terms:
            return  # The same form was sent twice.
    step.db.add(
        Hold(
            account_id=account.id,
            kind=HoldKind.OFFICE,
            starts_at=step.now,
            ends_at=ends_at,
            planned_end=ends_at,
            stops_fees=stops_fees,
            restores_service=restores_service,
            reason=reason,
            author=step.author,
        )
    )
    event_type = AuditType.HOLD_PLACED_ON_FEES_TOO if stops_fees else AuditType.HOLD_PLACED
    audit.record(step, account.id, event_type, last_day=last_day, reason=reason)


def end_hold(step: Step, account: Account, hold_id: int) -> None:
    hold = step.db.get(Hold, hold_id, populate_existing=True)
    if hold is None or hold.account_id != account.id:
        raise NotFound("There is no such hold.")
    if hold.kind in PROTECTING_KINDS:
        raise PortalError("This hold ends with the certificate, pledge or bankruptcy that brought it.")
    if hold.covers(step.now):
        hold.ends_at = step.now - MICROSECOND
        audit.record(step, account.id, AuditType.HOLD_ENDED, reason=hold.reason)
