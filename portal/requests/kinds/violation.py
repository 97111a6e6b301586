"""A breach of watering or rationing rules: a warning, or a fee that service waits on."""

from datetime import date, datetime, time

from portal.core.calendar import DAY, MICROSECOND, add_months
from portal.core.money import dollars
from portal.core.parsing import parse_date
from portal.fieldwork.shutoffs import end_shutoff, shut_off
from portal.language.dates import long_date, ordinal
from portal.ledger.balances import open_items_of
from portal.ledger.posting import build_charge, post
from portal.policy import requests as settings
from portal.requests.handler import Wait
from portal.requests.questions import Question
from portal.requests.staff_action import StaffAction
from portal.requests.tables import Request


class Violation(StaffAction):
    title = "Violation"
    summary = "Record a verified breach of watering or rationing rules."
    rules: settings.Violation

    def questions(self) -> list[Question]:
        return [
            Question("seen_on", "When was it seen?", "date", default=str(self.step.today)),
            Question("what", "What was seen?", "long"),
            Question("photo", "A photo", "file", is_optional=True),
        ]

    def effect(self) -> list[str]:
        rules, nth = self.rules, f"{self.rules.label}, the {ordinal(self._earlier + 1)} in 12 months."
        if self._earlier < rules.free_in_12_months:
            return [
                f"{nth} This is a warning. After {rules.free_in_12_months}, each costs {dollars(rules.fee)}."
            ]
        more = f", with {dollars(rules.reconnect_fee)} more to reconnect" if rules.reconnect_fee else ""
        when = (
            f"If it is not paid by {long_date(self._last_day)}, service is off"
            if rules.days_to_pay
            else "Service is off"
        )
        return [f"{nth} The fee is {dollars(rules.fee)}. {when} until it is paid{more}."]

    def about_day(self) -> date:
        return self._seen_on

    def apply(self) -> list[str]:
        if self._earlier >= self.rules.free_in_12_months:
            self._post(
                "fee", f"{self.rules.label}: {long_date(self._seen_on)}", self.rules.fee, self._last_day
            )
            pay_by = self.calendar.at(self._last_day, time.max).isoformat() if self.rules.days_to_pay else ""
            self.note(pay_by=pay_by, reconnect=self.rules.reconnect_fee)
        return self.request.effect.splitlines()

    def follow_up(self) -> Wait | None:
        notes = self.request.notes
        if not self._to_pay(self.request):
            if "off" in notes and not any(
                "off" in each.notes and self._to_pay(each) for each in self.others("violation")
            ):
                end_shutoff(
                    self.step, self.account, "violation", "The violation is paid.", self.key_for("on")
                )
            return None
        if notes["pay_by"] and self.step.now <= (pay_by := datetime.fromisoformat(notes["pay_by"])):
            return Wait(pay_by + MICROSECOND)
        if "off" not in notes:
            self.note(off=1)
            if "violation" not in self.account.shutoffs:
                self._post(
                    "reconnect", "Reconnect fee after a violation", int(notes["reconnect"]), self.step.today
                )
            words = (
                "Service is off for an unpaid violation. "
                f"Paying {dollars(self._to_pay(self.request))} restores it."
            )
            shut_off(self.step, self.account, "violation", words, self.key_for("off"))
        return Wait()

    def _post(self, what: str, words: str, cents: int, due_on: date) -> None:
        """With a due date of its own, so that a payment settles it before any later bill."""
        if cents:
            entry = build_charge(
                self.step,
                self.account.id,
                self.key_for(what),
                "charge",
                words,
                cents,
                "violations",
                self.step.now,
            )
            entry.due_on = due_on
            post(self.step, entry)

    def _to_pay(self, request: Request) -> int:
        """A payment settles earlier charges first, so those count too."""
        return open_items_of(self.step, self.account.id).cents_to_clear(
            lambda charge: charge.entry.key.startswith(f"request:{request.id}:")
        )

    @property
    def _seen_on(self) -> date:
        return self.day("seen_on", add_months(self.day_asked, -3), self.day_asked)

    @property
    def _earlier(self) -> int:
        since = add_months(self._seen_on, -12)
        return sum(parse_date(each.answers["seen_on"]) > since for each in self.others("violation"))

    @property
    def _last_day(self) -> date:
        return self.day_asked + DAY * self.rules.days_to_pay
