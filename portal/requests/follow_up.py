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
from portal.requests.purchases import accounts_with_reversed_payments, take_back_purchases
from portal.requests.tables import Request
from portal.servicing.account_rules import apply_account_rules

log = logging.getLogger(__name__)
_RETRY_AFTER = timedelta(hours=6)
_IS_IN_PROGRESS = Request.account_changes_seen.is_not(None)


def follow_up(handler: RequestHandler) -> None:
    """Carry one request on as far as it can go. The caller holds its lock and its account's."""
    if wait := handler.follow_up():
        _wait(handler.step, handler.request, wait.until)
    else:
        handler.request.stop_following_up()


def follow_up_requests(district: District) -> None:
    """Carry on every request that is due. One that fails holds up no other, and is shown to the office."""
    _follow_up_reversed_payments(district)
    with district.read() as step:
        query = select(Request.id, Request.account_id).where(_is_due(step)).order_by(Request.id)
        due = step.db.execute(query).all()
    for request_id, account_id in due:
        try:
            with district.write() as step:
                _follow_up_if_still_due(step, request_id, account_id)
        except Exception:
            log.exception("Request %s could not be followed up", request_id)
            with district.write() as step:
                request = step.db.get_one(Request, request_id)
                request.follow_up_failed = True
                _wait(step, request, step.now + _RETRY_AFTER)


def stuck_requests(step: Step) -> list[Request]:
    """List the requests whose last follow-up failed."""
    return list(step.db.scalars(select(Request).where(_IS_IN_PROGRESS, Request.follow_up_failed)))


def next_follow_up(step: Step) -> datetime | None:
    return step.db.scalar(select(func.min(Request.follow_up_at)))


def _follow_up_reversed_payments(district: District) -> None:
    """An account that fails keeps its place in the queue, and holds up no other."""
    with district.read() as step:
        account_ids = accounts_with_reversed_payments(step)
    for account_id in account_ids:
        try:
            with district.write() as step:
                account = lock_account(step, account_id)
                if handlers := take_back_purchases(step, account):
                    for handler in handlers:
                        follow_up(handler)
                    apply_account_rules(step, [account])
        except Exception:
            log.exception("What a reversed payment had bought on account %s was not undone", account_id)


def _follow_up_if_still_due(step: Step, request_id: int, account_id: int | None) -> None:
    assert account_id is not None
    account = lock_account(step, account_id)
    if request := step.db.scalar(select(Request).where(Request.id == request_id, _is_due(step))):
        request.follow_up_failed = False
        follow_up(handler_of(step, request))
        apply_account_rules(step, [account])


def _wait(step: Step, request: Request, until: datetime | None) -> None:
    request.follow_up_at = until
    request.account_changes_seen = step.db.scalar(select(_account_changes()).where(Request.id == request.id))


def _account_changes() -> ColumnElement[int]:
    """Count the entries and the audited changes on the request's account. The count only ever grows."""
    entries = select(func.count(Entry.id)).where(Entry.account_id == Request.account_id)
    events = select(func.count(AuditEvent.id)).where(AuditEvent.account_id == Request.account_id)
    return entries.scalar_subquery() + events.scalar_subquery()


def _is_due(step: Step) -> ColumnElement[bool]:
    account_has_changed = Request.account_changes_seen != _account_changes()
    return _IS_IN_PROGRESS & ((Request.follow_up_at <= step.now) | account_has_changed)
