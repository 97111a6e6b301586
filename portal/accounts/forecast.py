"""What will happen to an account if nothing more is paid, in the words that pages and alerts share."""

from dataclasses import dataclass, field
from datetime import datetime

from portal.core.calendar import Calendar
from portal.core.money import dollars
from portal.language.dates import clock_time

_LOSSES = {
    "cutoff": "shut-off",
    "disconnect": "disconnection",
    "pull": "removal of your meter",
    "forfeit": "losing your membership",
}


@dataclass(frozen=True)
class UpcomingAction:
    kind: str  # One of the losses, or late, arrears, notice or late_reconnect.
    deadline: datetime
    pay_cents: int
    fee_cents: int = 0
    office_deadline: datetime | None = None  # Where the office's hour is earlier than the online one.
    may_grow: bool = False  # A new bill or read before then would add to the amount.

    @property
    def ends_service(self) -> bool:
        return self.kind in _LOSSES

    @property
    def pay_by(self) -> datetime:
        """In time, however it is paid."""
        return self.office_deadline or self.deadline

    @property
    def avoided(self) -> str:
        if self.ends_service:
            return _LOSSES[self.kind] + (
                f" and {round_dollars(self.fee_cents)} in fees" if self.fee_cents else ""
            )
        if self.kind == "notice":
            return "a shut-off notice"
        if self.kind == "late_reconnect":
            return f"a wait for staff and a {round_dollars(self.fee_cents)} reconnect fee"
        return f"a {round_dollars(self.fee_cents)} {'late fee' if self.kind == 'late' else 'charge'}"

    def when(self, calendar: Calendar) -> str:
        online = f" (online by {clock_time(calendar.local(self.deadline))})" if self.office_deadline else ""
        return calendar.show_deadline(self.pay_by) + online

    def words(self, calendar: Calendar) -> str:
        return f"Pay {dollars(self.pay_cents)} by {self.when(calendar)} to avoid {self.avoided}."


@dataclass(frozen=True)
class CollectionsForecast:
    coming: list[UpcomingAction] = field(default_factory=list)  # Earliest first.
    restore_cents: int | None = None  # What brings service back, if it is off and can come back.
    next_action_at: datetime | None = None

    def restore_today(self, calendar: Calendar, now: datetime) -> str:
        """How long prepay's `restore_cents` holds: until midnight's charge, or until the fee rises."""
        ends = [
            each.deadline for each in self.coming if calendar.day_of(each.deadline) == calendar.day_of(now)
        ]
        return f"by {clock_time(calendar.local(ends[0]))} today" if ends else "today"

    @property
    def loss(self) -> UpcomingAction | None:
        return next((each for each in self.coming if each.ends_service), None)


def round_dollars(cents: int) -> str:
    return dollars(cents).removesuffix(".00")
