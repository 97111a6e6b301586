"""A person chooses bills on paper or by email."""

from datetime import date

from portal.accounts.tables import Person
from portal.core.calendar import DAY
from portal.core.errors import InvalidAnswer
from portal.language.dates import long_date
from portal.policy import requests as settings
from portal.requests.handler import RequestHandler, Wait
from portal.requests.questions import Question, choice
from portal.requests.tables import Request


class Paperless(RequestHandler):
    title = "Paper or email bills"
    summary = "Choose how your bills come."
    asked_by = ("owner", "tenant")
    one_at_a_time = False
    needs_signature = False
    rules: settings.Paperless

    def applies(self) -> bool:
        return self.account.plan == "standard"

    def questions(self) -> list[Question]:
        return [
            choice(
                "by", "How do you want your bills?", {"email": "By email, with no paper", "paper": "On paper"}
            )
        ]

    def effect(self) -> list[str]:
        if self.text("by") == self._person.bills_by and not self._pending():
            raise InvalidAnswer("That is how they come already.", "by")
        if self.text("by") == "paper":
            only = " and no longer by email" if self.rules.never_both else ""
            return [f"Your bills come on paper{only} from {long_date(self._starts_on)}."]
        if not self._person.email:
            raise InvalidAnswer("We need an email address for that first.", "by")
        return [
            f"Your bills go to {self._person.email} from now on.",
            "A shut-off notice always comes on paper too.",
        ]

    def promise(self) -> str:
        return "Notices that the law requires come with the bill."

    def apply(self) -> list[str]:
        for earlier in self._pending():
            earlier.seen = earlier.follow_up_at = None
        self.note(starts_on=self._starts_on)
        return self.request.effect.splitlines()

    def follow_up(self) -> Wait | None:
        if self.step.today < (day := date.fromisoformat(self.request.notes["starts_on"])):
            return Wait(self.calendar.at(day))
        self._person.bills_by = self.text("by")
        return None

    def _pending(self) -> list[Request]:
        return [
            each
            for each in self.others("paperless")
            if each.seen is not None and each.occupancy_id == self.request.occupancy_id
        ]

    @property
    def _person(self) -> Person:
        assert self.request.occupancy is not None
        return self.request.occupancy.person

    @property
    def _starts_on(self) -> date:
        is_leaving = self.text("by") == "paper" and bool(self._person.email)
        return self.day_asked + DAY * self.rules.leaving_notice_days * is_leaving
