"""The whole policy. Each setting is explained in shipped/example.toml and docs/policy.md."""

import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from portal.core.calendar import Calendar, next_day_of_month
from portal.core.errors import InvalidValue
from portal.core.money import Rounding
from portal.language.phrases import alternatives, series
from portal.policy.alerts import Alerts
from portal.policy.delinquency import Delinquency
from portal.policy.enums import Cycle
from portal.policy.fields import Amount, Count, Date, DayOfMonth, Days, Percent, Section, Text, Time
from portal.policy.payments import Payments
from portal.policy.prepay import Prepay
from portal.policy.requests import Requests
from portal.policy.tariff import CustomerClass

MONTHS_IN = {cycle: cycle.months for cycle in Cycle}  # SCAFFOLD: use Cycle.months.


class DistrictDetails(Section):
    name: Text
    short_name: Text = ""
    phone: Text = ""
    address: Text = ""
    time_zone: Text
    color: Text = "#0f5b6b"
    office_opens: Time = time(8)
    office_closes: Time = time(17)
    closures: list[Date] = Field(default_factory=list)

    @field_validator("time_zone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError('must be a time zone, such as "America/Chicago"') from None
        return name

    @field_validator("color")
    @classmethod
    def _is_a_dark_color(cls, color: str) -> str:
        if not re.fullmatch(r"#[0-9a-fA-F]{6}", color):
            raise ValueError('must be a color such as "#0f5b6b"')
        red, green, blue = (((channel / 255 + 0.055) / 1.055) ** 2.4 for channel in bytes.fromhex(color[1:]))
        # WCAG's contrast ratio against white, with a margin over 4.5 for the tinted backgrounds.
        if 1.05 / (0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05) < 5.2:
            raise ValueError("is too light to read white text on; choose a darker color")
        return color

    @model_validator(mode="after")
    def _opens_before_closing(self) -> Self:
        if self.office_opens >= self.office_closes:
            raise ValueError("has office_opens at or after office_closes")
        return self


class Proration(Section):
    days_in_month: Amount
    regular_days: dict[Cycle, tuple[Count, Count]]
    opening_bill_minimum: bool = False

    @field_validator("regular_days")
    @classmethod
    def _are_ranges(cls, ranges: dict[Cycle, tuple[int, int]]) -> dict[Cycle, tuple[int, int]]:
        if any(fewest > most for fewest, most in ranges.values()):
            raise ValueError("must give the fewest days first, as in [27, 33]")
        return ranges


class Billing(Section):
    read_day: DayOfMonth = 1
    bill_day: DayOfMonth = 1
    due_day: DayOfMonth | None = None
    due_time: Time = time.max
    online_due_time: Time | None = None
    due_moves_to_business_day: bool = False
    least_days_to_pay: Days = 10
    rounding: Rounding = "half_up"
    cycles: list[Cycle] = Field(default=[Cycle.MONTHLY], min_length=1)
    proration: Proration | None = None

    @model_validator(mode="after")
    def _prorates_every_cycle(self) -> Self:
        if self.proration and (missing := set(self.cycles) - set(self.proration.regular_days)):
            raise ValueError(f"needs proration.regular_days for {series(sorted(missing))}")
        return self


class Reads(Section):
    baseline_periods: Count = 12
    hold_above_times_baseline: Amount = Decimal(10)
    rollover_within_percent: Percent = Decimal(25)


class Policy(Section):
    district: DistrictDetails
    billing: Billing = Billing()
    reads: Reads = Reads()
    payments: Payments = Payments()
    delinquency: Delinquency = Delinquency()
    prepay: Prepay | None = None
    alerts: Alerts = Alerts()
    requests: Requests = Requests()
    classes: Annotated[dict[str, CustomerClass], Field(min_length=1)]
    assumptions: dict[str, Text] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        fees = self.delinquency.cutoff.fees if self.delinquency.cutoff else []
        upgrades = {key: each.upgrade for key, each in self.classes.items() if each.upgrade}
        named = {
            **self.requests.classes_named(),
            "prepay.classes": self.prepay.classes if self.prepay else [],
            "delinquency.cutoff.fees": [key for fee in fees for key in fee.by_class],
            **{f"classes.{key}.upgrade.to": [upgrade.to] for key, upgrade in upgrades.items()},
        }
        for setting, keys in named.items():
            if unknown := sorted(set(keys) - set(self.classes)):
                raise ValueError(f"has no class {alternatives(unknown)}, which {setting} names")
        for key, upgrade in upgrades.items():
            old, new = self.classes[key], self.classes[upgrade.to]
            if upgrade.to == key or (old.unit, old.metered) != (new.unit, new.metered):
                raise ValueError(f"needs classes.{key}.upgrade.to to be another class with the same unit")
        if not all(self.classes[key].metered for key in named["prepay.classes"]):
            raise ValueError("has a class with no meter in prepay.classes")
        if self.prepay and self.alerts.is_quiet(self.prepay.alert_time):
            raise ValueError("has prepay.alert_time in the quiet hours, when no text would go out")
        return self

    @model_validator(mode="after")
    def _requests_have_their_rules(self) -> Self:
        cutoff, asked = self.delinquency.cutoff, self.requests
        needs = {
            "rollover": (
                "a delinquency.cutoff with a day and no notice",
                cutoff and cutoff.day and not cutoff.notice_days,
            ),
            "extension": ("delinquency.cutoff", cutoff),
            "hearing": ("a delinquency.cutoff with notice_days", cutoff and cutoff.notice_days),
            "arrangement": ("requests.leak_adjustment", asked.leak_adjustment),
            "prepay_enrolment": ("prepay", self.prepay),
            "prepay_leaving": ("prepay", self.prepay),
        }
        for kind, (what, is_there) in needs.items():
            if getattr(asked, kind) and not is_there:
                raise ValueError(f"has requests.{kind}, which needs {what}")
        if self.payments.returned_brings_cutoff and not needs["rollover"][1]:
            raise ValueError(f"has payments.returned_brings_cutoff, which needs {needs['rollover'][0]}")
        if asked.move_out and asked.move_out.shuts_off_until == "transfer" and not asked.transfer:
            raise ValueError("has requests.move_out, which needs requests.transfer")
        return self

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(ZoneInfo(self.district.time_zone), frozenset(self.district.closures))

    def class_key(self, written: str) -> str:
        """The key of the class with this key or name, in any letter case."""
        if written in self.classes:
            return written
        for key, customer_class in self.classes.items():
            if written.strip().casefold() in (key.casefold(), customer_class.name.casefold()):
                return key
        raise InvalidValue(f"is not a class in this policy; use {alternatives(self.classes)}", "class")

    def due_date(self, billed_on: date) -> date:
        """When a bill of this date is due. With no due day, that is on presentation."""
        rules = self.billing
        if rules.due_day is None:
            return billed_on
        due = next_day_of_month(billed_on + timedelta(days=rules.least_days_to_pay), rules.due_day)
        return self.calendar.business_day_from(due) if rules.due_moves_to_business_day else due

    def last_moment_to_pay(self, due_on: date) -> datetime:
        """The instant after which a bill due that day is late, however it is paid."""
        rules = self.billing
        return self.calendar.at(due_on, max(rules.due_time, rules.online_due_time or time.min))
