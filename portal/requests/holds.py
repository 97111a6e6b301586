"""The hold that keeps an account from being cut off because of a request. The caller holds its lock."""

from datetime import datetime

from portal.accounts.enums import HoldKind
from portal.accounts.tables import Hold
from portal.core.calendar import MICROSECOND
from portal.delinquency.recording import promise_no_cutoff_before
from portal.requests.handler import RequestHandler


def place_hold(handler: RequestHandler, until: datetime) -> Hold:
    """Place the provisional hold that stands while a request waits."""
    step = handler.step
    request = handler.request
    hold = Hold(
        account_id=handler.account.id,
        kind=HoldKind.REQUEST,
        reason=f"{request.kind.label}, request {request.id}",
        starts_at=step.now,
        ends_at=until,
        planned_end=until,
        stops_fees=False,
        restores_service=False,
        is_provisional=True,
        author=step.author,
    )
    step.db.add(hold)
    step.db.flush()
    request.hold_id = hold.id
    return hold


def keep_hold(handler: RequestHandler, until: datetime) -> None:
    """Turn the hold that stood while the request waited into a firm one, whose date is a promise."""
    hold_id = handler.request.hold_id
    hold = handler.step.db.get_one(Hold, hold_id) if hold_id else place_hold(handler, until)
    hold.ends_at = until
    hold.planned_end = until
    hold.is_provisional = False
    promise_no_cutoff_before(handler.step, handler.account, until)


def end_hold(handler: RequestHandler) -> None:
    if hold_id := handler.request.hold_id:
        hold = handler.step.db.get_one(Hold, hold_id)
        hold.ends_at = min(hold.ends_at, handler.step.now - MICROSECOND)
