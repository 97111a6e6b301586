"""Finds what was dated while the clock was ahead. A sandbox's clock only goes forward, so it has none."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import InstrumentedAttribute

from portal.accounts.tables import Account
from portal.core.errors import PortalError
from portal.core.wording import count
from portal.district.instance import Step
from portal.district.tables import Instance, PolicyVersion, WinterMark
from portal.district.waits import CLOCK_TOLERANCE
from portal.fieldwork.tables import WorkOrder
from portal.language.dates import date_and_time
from portal.ledger.tables import Entry, PendingPayment
from portal.messaging.tables import Alert, Message
from portal.prepay.tables import Disconnection, Enrollment
from portal.requests.tables import Request

WAY_BACK = "If the server's clock is wrong, set it. If it was ahead and is right now, run `portal rewind`."


class Stamp(NamedTuple):
    """A column that says when something happened, and that can be corrected."""

    column: InstrumentedAttribute[datetime] | InstrumentedAttribute[datetime | None]
    noun: str


STAMPS = (
    Stamp(Account.rules_applied_through, "account review"),
    Stamp(Account.created_at, "new account"),
    Stamp(Alert.created_at, "alert"),
    Stamp(Message.created_at, "queued message"),
    Stamp(Message.sent_at, "sent message"),
    Stamp(WorkOrder.opened_at, "opened work order"),
    Stamp(WorkOrder.closed_at, "closed work order"),
    Stamp(Request.submitted_at, "request"),
    Stamp(PendingPayment.made_at, "processing payment"),
    Stamp(Enrollment.enrolled_at, "prepay enrollment"),
    Stamp(Disconnection.ordered_at, "prepay disconnect"),
    Stamp(Disconnection.ended_at, "prepay reconnect"),
    Stamp(WinterMark.marked_at, "winter mark"),
    Stamp(PolicyVersion.applied_at, "policy version"),
    Stamp(Instance.wait_released_at, "release"),
    Stamp(Instance.backed_up_at, "backup"),
)


def future_times(step: Step) -> Iterator[str]:
    """Name each kind of record that is dated ahead of the clock."""
    if step.db.scalar(select(Instance.sandbox_now)):
        return
    found = [(stamp.noun, stamp.column, stamp.column > latest_believable(step)) for stamp in STAMPS]
    found.append(("ledger posting", Entry.recorded_at, is_misdated_entry(step)))
    for noun, column, is_ahead in found:
        how_many, latest = step.db.execute(select(func.count(), func.max(column)).where(is_ahead)).one()
        if latest:
            when = date_and_time(step.calendar.local(latest))
            yield f"Dated in the future, as late as {when}: {count(how_many, noun)}."


def check_no_future_times(step: Step) -> None:
    if any(future_times(step)):
        raise PortalError(f"Some records are dated in the future. {WAY_BACK}")


def latest_believable(step: Step) -> datetime:
    return step.now + CLOCK_TOLERANCE


def is_misdated_entry(step: Step) -> ColumnElement[bool]:
    """The ledger is never changed, so its entries stop being a fault once a rewind has dealt with them."""
    dealt_with = step.db.scalar(select(Instance.last_misdated_entry_id)) or 0
    return (Entry.recorded_at > latest_believable(step)) & (Entry.id > dealt_with)
