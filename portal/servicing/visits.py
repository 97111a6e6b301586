"""Scheduling a work order, and closing it with what the technician found."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal

from portal.accounts import audit
from portal.core.errors import InvalidAnswer, InvalidValue, PortalError
from portal.core.money import dollars
from portal.district.instance import Step
from portal.fieldwork import orders
from portal.fieldwork.call_price import price_call
from portal.fieldwork.shutoffs import end_shutoff, shut_off
from portal.fieldwork.tables import WorkOrder
from portal.identity.tables import Login
from portal.language.dates import long_date
from portal.language.phrases import series
from portal.ledger.posting import find_entry, post_charge
from portal.metering.meters import add_read, meters_in_service, open_reads, set_meter
from portal.metering.tables import Meter
from portal.servicing.account_rules import apply_account_rules, process_new_usage

_LEAK_LOCK = "We locked your meter because of a large leak. There is no fee. Call us once it is repaired."
_LONGEST_CALL_MINUTES, _MOST_MILES = 24 * 60, 500


@dataclass(frozen=True)
class Findings:
    note: str = ""
    reads: dict[int, Decimal] = field(default_factory=dict)  # By meter id.
    starts_at: datetime | None = None
    minutes: int = 0
    miles: Decimal = Decimal(0)
    parts_cents: int = 0
    fault: str = ""
    leak: str = ""  # locked, or repaired
    new_meter: tuple[Meter, Decimal] | None = None


def schedule(step: Step, order_id: int, assignee: Login | None, day: date | None, appointment: str) -> None:
    order = orders.lock_order(step, order_id)
    if day and day < step.today and day != order.scheduled_on:
        raise InvalidValue("cannot be in the past", "day")
    plan = (assignee.id if assignee else None, day, appointment)
    if order.status == "open" and plan != (order.assigned_to, order.scheduled_on, order.appointment):
        order.assigned_to, order.scheduled_on, order.appointment = plan
        when = f"{long_date(day) if day else 'any day'} {appointment}".strip()
        audit.record(
            step,
            order.account_id,
            f"Scheduled order {order.id} for {when}, with {assignee.name if assignee else 'anyone'}",
        )


def close_order(step: Step, order_id: int, found: Findings) -> None:
    """Closing it twice closes it once."""
    order = orders.lock_order(step, order_id)
    if order.status == "open":
        _take_reads(step, order, found)
        _charge(step, order, found)
        if found.leak == "locked":
            shut_off(step, order.account, "leak", _LEAK_LOCK, f"order:{order.id}", is_done=True)
        elif found.leak == "repaired":
            end_shutoff(step, order.account, "leak", "The leak is repaired.", f"order:{order.id}")
    orders.finish_order(step, order_id, found.note)
    apply_account_rules(step, [order.account])


def results_of(step: Step, order: WorkOrder) -> str:
    """For the technician, while still at the meter."""
    charge = find_entry(step, f"order:{order.id}")
    doubts = [
        f"Please check the read. {read.hold_note}"
        for read in open_reads(step, [order.account_id])
        if read.hold
    ]
    return " ".join(
        [*([f"The member is charged {dollars(charge.amount_cents)}."] if charge else []), *doubts]
    )


def _take_reads(step: Step, order: WorkOrder, found: Findings) -> None:
    account, meters = order.account, meters_in_service(step, order.account_id)
    if order.kind == "new_meter":
        if found.new_meter is None:
            raise InvalidAnswer("Enter the new meter's number and read.", "number")
        found.new_meter[0].position = 1
        set_meter(step, account.id, found.new_meter[0], step.today, found.new_meter[1])
    day = order.read_as_of or step.today
    if day > step.today:
        raise PortalError(f"This is a final read for {long_date(day)}, and cannot be taken sooner.")
    if any(read.read_on >= day for read in open_reads(step, [account.id])):
        day = step.today  # A later read has come in meanwhile.
    order.read_as_of = day
    for meter in meters:
        if meter.id in found.reads:
            add_read(step, meter, day, found.reads[meter.id], f"read_{meter.id}")
        elif order.kind in ("reread", "final_read"):
            raise InvalidAnswer("Enter the read.", f"read_{meter.id}")
    if order.kind == "reread":  # The new read answers the doubt about the one that was held.
        for read in open_reads(step, [account.id]):
            if read.hold and read.kind == "regular" and read.read_on < step.today:
                read.decision = "discarded"
    if found.reads:
        process_new_usage(step, [account])


def _charge(step: Step, order: WorkOrder, found: Findings) -> None:
    if not 0 <= found.minutes <= _LONGEST_CALL_MINUTES:
        raise InvalidValue("must be at most a day's", "minutes")
    if found.miles > _MOST_MILES:
        raise InvalidValue(f"must be at most {_MOST_MILES}", "miles")
    starts_at = found.starts_at or step.now - timedelta(minutes=found.minutes)
    if starts_at > step.now:
        raise InvalidValue("is in the future", "arrived")
    order.minutes, order.miles, order.fault = found.minutes or None, found.miles or None, found.fault
    is_chargeable = order.kind == "service_call" and found.fault in ("member", "none")
    lines = (
        price_call(step.policy, starts_at, found.minutes, found.miles, found.parts_cents)
        if is_chargeable
        else []
    )
    if lines:
        words = f"Service call: {series(words for words, _ in lines)}"
        post_charge(
            step,
            order.account_id,
            f"order:{order.id}",
            "charge",
            words,
            sum(cents for _, cents in lines),
            "service calls",
        )
