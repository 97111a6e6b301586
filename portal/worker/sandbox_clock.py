"""Moves a sandbox's clock."""

from datetime import datetime

from portal.core.errors import PortalError
from portal.core.wording import date_and_time
from portal.district.instance import District, lock_instance
from portal.messaging.delivery import deliver_messages


def move_clock(district: District, moment: datetime) -> None:
    """`moment` is local time, unless it names an offset."""
    with district.write() as step:
        instance, target = lock_instance(step), step.calendar.instant(moment)
        if instance.sandbox_now is None:
            raise PortalError("Only a sandbox has a clock that can be moved. This instance is live.")
        if target < instance.sandbox_now:
            now = date_and_time(step.calendar.local(instance.sandbox_now))
            raise PortalError(f"The clock moves only forward, and it already stands at {now}.")
        instance.sandbox_now = target
    deliver_messages(district)
