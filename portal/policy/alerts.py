"""When members get reminders and warnings."""

from datetime import time
from enum import StrEnum
from typing import Annotated, Self

from pydantic import Field, model_validator

from portal.core.units import Unit
from portal.policy.enums import PhonedNotice
from portal.policy.fields import Amount, Count, Section, Time


class HighUsage(Section):
    times_baseline: Amount
    at_least_more: dict[Unit, Amount] = Field(default_factory=dict)
    daily_at_least_more: dict[Unit, Amount] = Field(default_factory=dict)
    leak_hours: Annotated[Count, Field(le=96)] = 24
    opens_leak_check: bool = False


class Alerts(Section):
    quiet_from: Time = time(21)
    quiet_until: Time = time(8)
    reminder_time: Time = time(9)
    due_soon_days: Count = 3
    past_due_days: Count = 1
    cutoff_warning_days: Annotated[list[Count], Field(min_length=1)] = Field(default=[7, 1])
    call_everyone_for: list[PhonedNotice] = Field(default_factory=list)
    high_usage: HighUsage | None = None

    def calls_everyone(self, notice_kind: StrEnum) -> bool:
        """Say whether a notice of this kind brings a call to every phone on file."""
        return any(phoned.value == notice_kind.value for phoned in self.call_everyone_for)

    def is_quiet(self, wall_time: time) -> bool:
        if self.quiet_from <= self.quiet_until:
            return self.quiet_from <= wall_time < self.quiet_until
        return not self.quiet_until <= wall_time < self.quiet_from

    @model_validator(mode="after")
    def _reminds_outside_quiet_hours(self) -> Self:
        if self.is_quiet(self.reminder_time):
            raise ValueError("has its reminder_time in the quiet hours")
        return self
