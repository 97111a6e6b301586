"""Closes an account with its final bill."""

from datetime import date

from portal.billing.run import RunResult, bill_accounts
from portal.fieldwork.orders import cancel_order, get_order
from portal.ledger.deposits import apply_deposit
from portal.metering.meters import meters_in_service
from portal.requests.handler import RequestHandler


def day_of_final_read(kind: RequestHandler) -> date | None:
    """None until the request's work order has been done."""
    order = get_order(kind.step, kind.request.order_id or 0)
    return order.read_as_of if order.status == "done" else None


def is_before_final_read(kind: RequestHandler) -> bool:
    order_id = kind.request.order_id
    return kind.request.seen is not None and (
        order_id is None or get_order(kind.step, order_id).status == "open"
    )


def call_off_final_read(kind: RequestHandler) -> None:
    if kind.request.order_id:
        cancel_order(kind.step, get_order(kind.step, kind.request.order_id), "The request was withdrawn.")


def post_bill(kind: RequestHandler) -> bool:
    """False while a doubtful read holds it up."""
    kind.step.db.flush()
    bill_accounts(kind.step, [kind.account.id], result := RunResult())
    return not result.held


def close_account(kind: RequestHandler, day: date) -> bool:
    """Its people keep their access, to see the final bill and pay it."""
    step, account = kind.step, kind.account
    account.closed_on = day
    if not post_bill(kind):
        return False
    apply_deposit(step, account.id, kind.key_for("deposit"))
    for meter in meters_in_service(step, account.id):
        meter.removed_on = day
    account.status, account.shutoffs = "closed", {}
    return True
