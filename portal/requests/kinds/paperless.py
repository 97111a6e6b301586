"""A person chooses bills on paper or by email."""

from dataclasses import dataclass
from datetime import date

from portal.accounts.enums import BillDelivery
from portal.accounts.tables import Person
from portal.core.calendar import DAY
from portal.core.errors import InvalidAnswer
from portal.language.dates import long_date
from portal.language.phrases import Phrase, phrase
from portal.policy import requests as settings
from portal.requests.enums import Requester, RequestKind
from portal.requests.handler import RequestHandler
from portal.requests.questions import Question, choice
from portal.requests.state import StoredState
from portal.requests.tables import Request
from portal.requests.values import Wait


@dataclass(frozen=True)
class PaperlessState:
    starts_on: date | None = None  # Set at approval.


class Paperless(RequestHandler):
    kind = RequestKind.PAPERLESS
    summary = phrase("Choose how your bills come.")
    asked_by = (Requester.OWNER, Requester.TENANT)
    one_at_a_time = False
    needs_signature = False
    rules: settings.Paperless
    state = StoredState(PaperlessState)

    @staticmethod
    def rules_in(requests: settings.Requests) -> settings.Paperless | None:
        return requests.paperless

    def applies(self) -> bool:
        return not self.account.is_prepay

    def questions(self) -> list[Question]:
        options = {
            BillDelivery.EMAIL: phrase("By email, with no paper"),
            BillDelivery.PAPER: phrase("On paper"),
        }
        return [choice("by", phrase("How do you want your bills?"), options)]

    def effect(self) -> list[Phrase]:
        if self._delivery == self._person.bills_by and not self._pending_changes():
            raise InvalidAnswer(phrase("That is how they come already."), "by")
        if self._delivery == BillDelivery.PAPER:
            day = long_date(self._starts_on)
            if self.rules.never_both:
                return [phrase("Your bills come on paper and no longer by email from %(date)s.", date=day)]
            return [phrase("Your bills come on paper from %(date)s.", date=day)]
        if not self._person.email:
            raise InvalidAnswer(phrase("We need an email address for that first."), "by")
        return [
            phrase("Your bills go to %(email)s from now on.", email=self._person.email),
            phrase("A shut-off notice always comes on paper too."),
        ]

    def promise(self) -> Phrase:
        return phrase("Notices that the law requires come with the bill.")

    def apply(self) -> list[Phrase]:
        for earlier in self._pending_changes():
            earlier.stop_following_up()
        self.state = PaperlessState(starts_on=self._starts_on)
        return self.request.effect

    def follow_up(self) -> Wait | None:
        starts_on = self.state.starts_on
        if starts_on and self.step.today < starts_on:
            return Wait(self.calendar.at(starts_on))
        self._person.bills_by = self._delivery
        return None

    def _pending_changes(self) -> list[Request]:
        in_progress = [other for other in self.others(self.kind) if other.is_in_progress]
        return [other for other in in_progress if other.occupancy_id == self.request.occupancy_id]

    @property
    def _delivery(self) -> BillDelivery:
        return BillDelivery(self.text("by"))

    @property
    def _person(self) -> Person:
        assert self.request.occupancy is not None
        return self.request.occupancy.person

    @property
    def _starts_on(self) -> date:
        is_leaving_email = self._delivery == BillDelivery.PAPER and self._person.email
        if is_leaving_email:
            return self.day_asked + DAY * self.rules.leaving_notice_days
        return self.day_asked
