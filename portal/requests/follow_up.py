"""Carries an approved request on when its day comes, its charge is paid or its work order is closed."""

import logging
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, func, select

from portal.accounts.lookup import lock_account
from portal.accounts.tables import AuditEvent
from portal.district.instance import District, Step
from portal.ledger.tables import Entry
from portal.requests.catalog import handler_of
from portal.requests.handler import RequestHandler
from portal.requests.tables import Request
from portal.servicing.account_rules import apply_account_rules

log = logging.getLogger(__name__)
_AFTER_AN_ERROR = timedelta(hours=6)


def follow_up(kind: RequestHandler) -> None:
    """The request and its account are locked."""
    request, wait = kind.request, kind.follow_up()
    request.follow_up_at = wait.until if wait else None
    request.seen = kind.step.db.scalar(select(_changes()).where(Request.id == request.id)) if wait else None


def follow_up_requests(district: District) -> None:
    """One that fails holds up no other, and is shown to the office."""
    with district.read() as step:
        due = step.db.execute(
            select(Request.id, Request.account_id).where(_is_due(step)).order_by(Request.id)
        ).all()
    for request_id, account_id in due:
        try:
            with district.write() as step:
                account = lock_account(step, account_id or 0)
                if request := step.db.scalar(select(Request).where(Request.id == request_id, _is_due(step))):
                    request.notes = {name: value for name, value in request.notes.items() if name != "error"}
                    follow_up(handler_of(step, request))
                    apply_account_rules(step, [account])
        except Exception:
            log.exception("Request %s could not be followed up", request_id)
            with district.write() as step:
                request = step.db.get_one(Request, request_id)
                request.follow_up_at = step.now + _AFTER_AN_ERROR
                request.notes = request.notes | {"error": "yes"}
                request.seen = step.db.scalar(select(_changes()).where(Request.id == request_id))


def stuck_requests(step: Step) -> list[Request]:
    return [
        each
        for each in step.db.scalars(select(Request).where(Request.seen.is_not(None)))
        if "error" in each.notes
    ]


def next_follow_up(step: Step) -> datetime | None:
    return step.db.scalar(select(func.min(Request.follow_up_at)))


def _changes() -> ColumnElement[int]:
    """A number that grows with each entry and each audited change on the request's account."""
    entries = select(func.count(Entry.id)).where(Entry.account_id == Request.account_id)
    events = select(func.count(AuditEvent.id)).where(AuditEvent.account_id == Request.account_id)
    return entries.scalar_subquery() + events.scalar_subquery()


def _is_due(step: Step) -> ColumnElement[bool]:
    return Request.seen.is_not(None) & ((Request.follow_up_at <= step.now) | (Request.seen != _changes()))
