"""Posts disconnect and reconnect orders to the district's meter system, until it accepts them."""

import hmac
import json
from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import Select, select

from portal.accounts.lookup import lock_account
from portal.accounts.pauses import holds_and_pauses, is_in_or_just_after_a_hold
from portal.core.clock import real_now
from portal.district.instance import District, Step
from portal.district.settings import Settings
from portal.fieldwork.enums import OrderKind
from portal.fieldwork.orders import finish_order, get_order
from portal.fieldwork.tables import MeterCall, WorkOrder
from portal.metering.meters import meters_in_service

_TIMEOUT_SECONDS = 15
_LAST_HOUR = timedelta(hours=1)
_LEASE = timedelta(minutes=1)
_LONGEST_WAIT = timedelta(minutes=10)


def call_meter_system(district: District) -> None:
    """Make each call that is due. No transaction is open during one, so a lease keeps other workers off."""
    if district.is_sandbox or not district.settings.meter_webhook_url:
        return
    with district.read() as step:
        account_ids = [
            call.account_id for call in step.db.scalars(_due_calls().order_by(MeterCall.next_try_at))
        ]
    for account_id in account_ids:
        with district.write() as step:
            call = step.db.scalar(_due_calls().where(MeterCall.account_id == account_id).with_for_update())
            if call is None or call.order_id is None:
                continue
            order_id = call.order_id
            order = get_order(step, order_id)
            if _must_wait(step, order):
                call.next_try_at = real_now() + _LEASE
                continue
            call.busy_until = real_now() + _LEASE
            body = _request_body(step, order)
        error = _post(district.settings, body)
        _record_result(district, account_id, order_id, error)


def failing_calls(step: Step) -> Sequence[MeterCall]:
    query = select(MeterCall).where(MeterCall.order_id.is_not(None), MeterCall.error != "")
    return step.db.scalars(query).all()


def _due_calls() -> Select[MeterCall]:
    is_time = (MeterCall.next_try_at <= real_now()) & (MeterCall.busy_until <= real_now())
    return select(MeterCall).where(MeterCall.order_id.is_not(None), is_time)


def _must_wait(step: Step, order: WorkOrder) -> bool:
    """A disconnect for lack of credit, ordered before a wait or a pause began, waits as a new one would."""
    if order.deadline is None:
        return False
    holds = holds_and_pauses(step, [order.account])[order.account_id]
    if is_in_or_just_after_a_hold(step, holds, step.now):
        return True
    return step.today > step.calendar.day_of(order.opened_at) and not _is_time_to_disconnect(
        step, order.opened_at
    )


def _is_time_to_disconnect(step: Step, ordered_at: datetime) -> bool:
    """One left over from an earlier day goes at its usual hour or later, while the office can be reached."""
    calendar = step.calendar
    if not calendar.is_business_day(step.today) or step.policy.first_shutoff_moment(step.now) != step.now:
        return False
    closes = step.policy.district.office_closes
    usual_hour = calendar.local(ordered_at).time()
    closing_at = calendar.at(step.today, closes)
    return min(calendar.at(step.today, usual_hour), closing_at - _LAST_HOUR) <= step.now <= closing_at


def _request_body(step: Step, order: WorkOrder) -> bytes:
    action = OrderKind.DISCONNECT if order.kind == OrderKind.DISCONNECT else OrderKind.RECONNECT
    body = {
        "id": order.id,
        "action": action.value,
        "account": order.account.number,
        "meters": [meter.number for meter in meters_in_service(step, order.account_id)],
        "ordered_at": order.opened_at.isoformat(timespec="seconds"),
    }
    return json.dumps(body).encode()


def _post(settings: Settings, body: bytes) -> str:
    """Sign and send one order. Return what went wrong, or a blank if it was accepted."""
    import requests

    stamp = int(real_now().timestamp())
    signed = b"%d.%s" % (stamp, body)
    signature = hmac.new(settings.meter_webhook_secret.encode(), signed, "sha256").hexdigest()
    headers = {"Content-Type": "application/json", "Portal-Signature": f"t={stamp},v1={signature}"}
    try:
        answer = requests.post(
            settings.meter_webhook_url, body, headers=headers, timeout=_TIMEOUT_SECONDS, allow_redirects=False
        )
    except requests.RequestException:
        return "It did not answer"
    return "" if 200 <= answer.status_code < 300 else f"It answered HTTP {answer.status_code}"


def _record_result(district: District, account_id: int, order_id: int, error: str) -> None:
    with district.write("meter system") as step:
        lock_account(step, account_id)
        call = step.db.get_one(MeterCall, account_id, with_for_update=True)
        call.busy_until = real_now()
        if call.order_id != order_id:
            return  # A newer order took its place during the call.
        call.error = error
        if error:
            call.tries += 1
            call.next_try_at = real_now() + _wait_after(call.tries)
        else:
            call.order_id = None
            finish_order(step, order_id, "The meter system accepted it.")


def _wait_after(tries: int) -> timedelta:
    """Wait ten seconds after the first failure, and twice as long after each one that follows."""
    doublings = min(tries, 10)  # Any more could overflow, and the longest wait is reached by then.
    return min(timedelta(seconds=5 * 2**doublings), _LONGEST_WAIT)
