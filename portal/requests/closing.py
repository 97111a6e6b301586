"""Closes an account with its final bill. The caller holds the account's lock."""

from datetime import date

from portal.accounts.enums import AccountStatus
from portal.billing.run import RunResult, bill_accounts
from portal.fieldwork.orders import cancel_order, get_order
from portal.fieldwork.tables import WorkOrder
from portal.language.phrases import phrase
from portal.ledger.deposits import apply_deposit
from portal.metering.meters import mark_final_reads, meters_in_service
from portal.requests.handler import RequestHandler


def day_of_final_read(handler: RequestHandler) -> date | None:
    """Return the day that the request's work order read the meter for, once it has been done."""
    order = _order_of(handler)
    return order.read_as_of if order and order.is_done else None


def is_before_final_read(handler: RequestHandler) -> bool:
    if not handler.request.is_in_progress:
        return False
    order = _order_of(handler)
    return order is None or order.is_open


def call_off_final_read(handler: RequestHandler) -> None:
    if order := _order_of(handler):
        cancel_order(handler.step, order, phrase("The request was withdrawn."))


def post_bill(handler: RequestHandler) -> bool:
    """Bill the account now. Return False while a read that needs review holds that up."""
    if day := day_of_final_read(handler):
        mark_final_reads(handler.step, handler.account.id, day)
    handler.step.db.flush()
    result = RunResult()
    bill_accounts(handler.step, [handler.account.id], result)
    return not result.held


def close_account(handler: RequestHandler, day: date) -> bool:
    """Post the final bill and close, or return False if the bill is held up.

    Its people keep their access, to see the final bill and pay it.
    """
    step = handler.step
    account = handler.account
    account.closed_on = day
    if not post_bill(handler):
        return False
    apply_deposit(step, account.id, handler.origin("deposit"))
    for meter in meters_in_service(step, account.id):
        meter.removed_on = day
    account.status = AccountStatus.CLOSED
    account.shutoffs = {}
    return True


def _order_of(handler: RequestHandler) -> WorkOrder | None:
    order_id = handler.request.order_id
    return get_order(handler.step, order_id) if order_id else None
