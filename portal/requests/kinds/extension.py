"""Holds off a cutoff until a day that the member names."""

from datetime import date, datetime, time

from portal.accounts.holds import current_holds
from portal.core.calendar import DAY
from portal.core.money import dollars
from portal.language.dates import long_date
from portal.policy import requests as settings
from portal.requests.extensions import arrangement_in_the_way, keep_hold
from portal.requests.handler import Party, Refusal, RequestHandler
from portal.requests.questions import Question


class Extension(RequestHandler):
    title = "More time to pay"
    summary = "Ask the office to hold off a shut-off."
    asked_by = ("owner", "tenant")
    rules: settings.Extension

    def applies(self) -> bool:
        return self.account.plan == "standard"

    def refusal(self) -> Refusal | None:
        if self.account.status != "active":
            return Refusal("The shut-off date has passed. Paying restores service.")
        if not self.standing.overdue(self.policy, self.step.now):
            return Refusal("Nothing is overdue.")
        for hold in current_holds(self.step, self.account.id):
            if hold.id != self.request.hold_id:
                last_day = self.calendar.day_of(hold.ends_at)
                return Refusal(f"Shut-off is already held off through {long_date(last_day)}.", last_day + DAY)
        return arrangement_in_the_way(self)

    def questions(self) -> list[Question]:
        hint = f"At the latest {long_date(self._latest)}."
        return [
            Question("until", "By what day can you pay?", "date", hint),
            Question("why", "What has happened?", "long", is_optional=True),
        ]

    def effect(self) -> list[str]:
        overdue = dollars(self.standing.overdue_cents(self.policy, self.at))
        return [
            f"There will be no shut-off through {long_date(self._until)}.",
            f"{overdue} is overdue, and stays owed. Late fees still apply.",
        ]

    def promise(self) -> str:
        return "I will pay by that day. I accept that service can be shut off after it."

    def cosigner(self) -> Party | None:
        return Party("owner", owner) if self.role == "tenant" and (owner := self.occupant("owner")) else None

    def deadline(self) -> datetime | None:
        return self.account.cutoff_at

    def hold_until(self) -> datetime:
        return self.calendar.at(self._until, time.max)

    def apply(self) -> list[str]:
        keep_hold(self, self.hold_until())
        return self.request.effect.splitlines()

    @property
    def _latest(self) -> date:
        return self.day_asked + DAY * self.rules.most_days

    @property
    def _until(self) -> date:
        return self.day("until", self.day_asked + DAY, self._latest)
