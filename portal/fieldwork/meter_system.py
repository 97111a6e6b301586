"""Posts disconnect and reconnect orders to the district's meter system, until it accepts them."""

import hmac
import json
from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import Select, select

from portal.accounts.lookup import lock_account
from portal.core.clock import real_now
from portal.district.instance import District, Step
from portal.district.settings import Settings
from portal.fieldwork.orders import finish_order, get_order
from portal.fieldwork.tables import MeterCall, WorkOrder
from portal.metering.meters import meters_in_service

_TIMEOUT_SECONDS = 15
_LEASE = timedelta(minutes=1)
_LONGEST_WAIT = timedelta(minutes=10)


def call_meter_system(district: District) -> None:
    if district.is_sandbox or not district.settings.meter_webhook_url:
        return
    with district.read() as step:
        account_ids = [call.account_id for call in step.db.scalars(_due().order_by(MeterCall.next_try_at))]
    for account_id in account_ids:
        with district.write() as step:
            call = step.db.scalar(_due().where(MeterCall.account_id == account_id).with_for_update())
            if call is None or (order_id := call.order_id) is None:
                continue
            call.busy_until = real_now() + _LEASE
            body = _describe(step, get_order(step, order_id))
        _record(district, account_id, order_id, _post(district.settings, body))


def failing_calls(step: Step) -> Sequence[MeterCall]:
    return step.db.scalars(
        select(MeterCall).where(MeterCall.order_id.is_not(None), MeterCall.error != "")
    ).all()


def _due() -> Select[MeterCall]:
    is_time = (MeterCall.next_try_at <= real_now()) & (MeterCall.busy_until <= real_now())
    return select(MeterCall).where(MeterCall.order_id.is_not(None), is_time)


def _describe(step: Step, order: WorkOrder) -> bytes:
    facts = {
        "id": order.id,
        "action": "disconnect" if order.kind == "disconnect" else "reconnect",
        "account": order.account.number,
        "meters": [meter.number for meter in meters_in_service(step, order.account_id)],
        "ordered_at": order.opened_at.isoformat(timespec="seconds"),
    }
    return json.dumps(facts).encode()


def _post(settings: Settings, body: bytes) -> str:
    """Returns what went wrong, if anything did."""
    import requests

    stamp = int(real_now().timestamp())
    signature = hmac.new(
        settings.meter_webhook_secret.encode(), b"%d.%s" % (stamp, body), "sha256"
    ).hexdigest()
    headers = {"Content-Type": "application/json", "Portal-Signature": f"t={stamp},v1={signature}"}
    try:
        answer = requests.post(
            settings.meter_webhook_url, body, headers=headers, timeout=_TIMEOUT_SECONDS, allow_redirects=False
        )
    except requests.RequestException:
        return "It did not answer"
    return "" if 200 <= answer.status_code < 300 else f"It answered HTTP {answer.status_code}"


def _record(district: District, account_id: int, order_id: int, error: str) -> None:
    with district.write("meter system") as step:
        lock_account(step, account_id)
        call = step.db.get_one(MeterCall, account_id, with_for_update=True)
        call.busy_until = real_now()
        if call.order_id != order_id:
            return
        if error:
            call.tries, call.error = call.tries + 1, error
            call.next_try_at = real_now() + min(
                timedelta(seconds=5 * 2 ** min(call.tries, 10)), _LONGEST_WAIT
            )
        else:
            call.order_id, call.error = None, ""
            finish_order(step, order_id, "The meter system accepted it.")
