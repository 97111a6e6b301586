"""Opens and closes work orders. Whoever opens one holds the account's lock."""

from collections.abc import Sequence
from datetime import date, datetime

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.lookup import lock_account
from portal.accounts.tables import Account
from portal.core.clock import real_now
from portal.core.database import unindexed
from portal.core.errors import NotFound, PortalError
from portal.district.instance import Step
from portal.fieldwork.tables import MeterCall, WorkOrder

# Those who are waiting for service come first.
KINDS = {
    "unlock": "Unlock the meter",
    "reconnect": "Reconnect",
    "reconnect_by_staff": "Reconnect (by staff)",
    "set_meter": "Put the meter back",
    "service_call": "Service call",
    "leak_check": "Check for a leak",
    "reread": "Read the meter again",
    "final_read": "Take a final read",
    "new_meter": "Set a new meter",
    "lock": "Lock the meter",
    "disconnect": "Disconnect",
    "pull_meter": "Remove the meter",
}
VISITS = ("service_call", "leak_check", "reread")  # Those that staff can open and cancel by hand.
ENDS_SERVICE = ("lock", "disconnect", "pull_meter")
_RESTORES_SERVICE = ("unlock", "reconnect", "reconnect_by_staff", "set_meter")
_AUTOMATIC = ("disconnect", "reconnect")


def open_orders(step: Step, account_id: int | None = None) -> list[WorkOrder]:
    if step.has_none(WorkOrder, account_id):
        return []
    query = select(WorkOrder).order_by(WorkOrder.id)
    if account_id is None:
        query = query.where(WorkOrder.status == "open")
    else:
        query = query.where(WorkOrder.account_id == account_id, unindexed(WorkOrder.status) == "open")
    return sorted(step.db.scalars(query), key=lambda order: list(KINDS).index(order.kind))


def closed_orders(step: Step, account_id: int | None = None) -> Sequence[WorkOrder]:
    query = select(WorkOrder).where(WorkOrder.status != "open")
    if account_id is not None:
        query = query.where(WorkOrder.account_id == account_id)
    return step.db.scalars(query.order_by(WorkOrder.closed_at.desc(), WorkOrder.id.desc()).limit(25)).all()


def pending_service_change(step: Step, account_id: int) -> WorkOrder | None:
    return next(
        (
            order
            for order in open_orders(step, account_id)
            if order.kind in (*ENDS_SERVICE, *_RESTORES_SERVICE)
        ),
        None,
    )


def get_order(step: Step, order_id: int) -> WorkOrder:
    order = step.db.get(WorkOrder, order_id, populate_existing=True)
    if order is None:
        raise NotFound("There is no such work order.")
    return order


def order_service_change(
    step: Step, account: Account, kind: str, reason: str, deadline: datetime | None = None
) -> None:
    """Cancels any order to end or restore service that is still open, since this one replaces it."""
    for order in open_orders(step, account.id):
        if order.kind in (*ENDS_SERVICE, *_RESTORES_SERVICE):
            _close(step, order, "cancelled", reason)
            if order.kind in ENDS_SERVICE and kind in _RESTORES_SERVICE:
                reason += (
                    f" The order to {KINDS[order.kind].lower()} was still open, so service may be on already."
                )
    order = WorkOrder(account=account, kind=kind, reason=reason, deadline=deadline, opened_at=step.now)
    step.db.add(order)
    step.db.flush()
    audit.record(step, account.id, f"Ordered: {KINDS[kind].lower()}. {reason}")
    if account.plan == "prepay":
        _tell_meter_system(step, account.id, order if kind in _AUTOMATIC else None)


def restore_for_successor(step: Step, before: Account, account: Account) -> None:
    """A closed account's shut-off, placed or only ordered, must not fall on whoever moves in."""
    changes = select(WorkOrder).where(
        WorkOrder.account_id == before.id, WorkOrder.kind.in_((*ENDS_SERVICE, *_RESTORES_SERVICE))
    )
    last = step.db.scalar(changes.order_by(WorkOrder.id.desc()).limit(1))
    if last and last.kind in ENDS_SERVICE:
        reason = "Someone else has this service now."
        cancel_order(step, last, reason)
        order_service_change(step, account, "set_meter" if last.kind == "pull_meter" else "unlock", reason)


def order_visit(step: Step, account: Account, kind: str, reason: str, on: date | None = None) -> WorkOrder:
    """An open leak check or re-read serves for a second one."""
    for order in open_orders(step, account.id):
        if order.kind == kind and (kind in ("leak_check", "reread") or order.reason == reason):
            return order
    step.db.add(
        order := WorkOrder(account=account, kind=kind, reason=reason, opened_at=step.now, scheduled_on=on)
    )
    step.db.flush()
    audit.record(step, account.id, f"Ordered: {KINDS[kind].lower()}")
    return order


def lock_order(step: Step, order_id: int) -> WorkOrder:
    lock_account(step, get_order(step, order_id).account_id)
    return get_order(step, order_id)


def cancel_visit(step: Step, order: WorkOrder, reason: str) -> None:
    if order.kind not in VISITS:
        raise PortalError("This order ends when its cause does, so it cannot be canceled here.")
    cancel_order(step, order, reason)


def cancel_order(step: Step, order: WorkOrder, reason: str) -> None:
    if order.status == "open":
        _close(step, order, "cancelled", reason)
        audit.record(step, order.account_id, f"Canceled: {KINDS[order.kind].lower()}. {reason}")


def finish_order(step: Step, order_id: int, outcome: str) -> WorkOrder:
    order = lock_order(step, order_id)
    if order.status == "cancelled":
        undo = " If you have already done it, undo it now." if order.kind in ENDS_SERVICE else ""
        raise PortalError(f"This order was canceled. {order.outcome}{undo}")
    if order.status == "open":
        _close(step, order, "done", outcome)
        audit.record(step, order.account_id, f"Done: {KINDS[order.kind].lower()}. {outcome}".strip())
        if order.kind in (*_AUTOMATIC, "reconnect_by_staff"):
            _tell_meter_system(step, order.account_id, None if order.kind in _AUTOMATIC else order)
    return order


def _close(step: Step, order: WorkOrder, status: str, outcome: str) -> None:
    order.status, order.outcome, order.closed_at, order.closed_by = status, outcome, step.now, step.author


def _tell_meter_system(step: Step, account_id: int, order: WorkOrder | None) -> None:
    call = step.db.get(MeterCall, account_id, with_for_update=True, populate_existing=True)
    call = call or MeterCall(account_id=account_id, busy_until=real_now())
    call.order_id, call.tries, call.next_try_at, call.error = order.id if order else None, 0, real_now(), ""
    step.db.add(call)
