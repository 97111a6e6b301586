"""Holds off a cutoff until a day that the member names."""

from datetime import date, datetime, time

from portal.accounts.holds import current_holds
from portal.core.calendar import DAY
from portal.core.money import dollars
from portal.language.dates import long_date
from portal.language.phrases import Phrase, phrase
from portal.policy import requests as settings
from portal.requests.enums import QuestionType, Requester, RequestKind
from portal.requests.handler import RequestHandler
from portal.requests.holds import keep_hold
from portal.requests.questions import Question
from portal.requests.relief import arrangement_in_the_way, owners_consent
from portal.requests.values import Cosigner, Refusal


class Extension(RequestHandler):
    kind = RequestKind.EXTENSION
    summary = phrase("Ask the office to hold off a shut-off.")
    asked_by = (Requester.OWNER, Requester.TENANT)
    rules: settings.Extension

    @staticmethod
    def rules_in(requests: settings.Requests) -> settings.Extension | None:
        return requests.extension

    def applies(self) -> bool:
        return not self.account.is_prepay

    def refusal(self) -> Refusal | None:
        if not self.account.is_active:
            return Refusal(phrase("The shut-off date has passed. Paying restores service."))
        if not self.open_items.overdue(self.policy, self.step.now):
            return Refusal(phrase("Nothing is overdue."))
        for hold in current_holds(self.step, self.account.id):
            if hold.id != self.request.hold_id:
                last_day = self.calendar.day_of(hold.ends_at)
                reason = phrase("Shut-off is already held off through %(date)s.", date=long_date(last_day))
                return Refusal(reason, until=last_day + DAY)
        return arrangement_in_the_way(self)

    def questions(self) -> list[Question]:
        hint = phrase("At the latest %(date)s.", date=long_date(self._latest_day))
        return [
            Question("until", phrase("By what day can you pay?"), QuestionType.DATE, hint),
            Question("why", phrase("What has happened?"), QuestionType.LONG_TEXT, is_optional=True),
        ]

    def effect(self) -> list[Phrase]:
        overdue = dollars(self.open_items.overdue_cents(self.policy, self.asked_at))
        return [
            phrase("There will be no shut-off through %(date)s.", date=long_date(self._chosen_day)),
            phrase("%(amount)s is overdue, and stays owed. Late fees still apply.", amount=overdue),
        ]

    def promise(self) -> Phrase:
        return phrase("I will pay by that day. I accept that service can be shut off after it.")

    def cosigner(self) -> Cosigner | None:
        return owners_consent(self)

    def deadline(self) -> datetime | None:
        return self.account.cutoff_at

    def hold_until(self) -> datetime:
        return self.calendar.at(self._chosen_day, time.max)

    def apply(self) -> list[Phrase]:
        keep_hold(self, self.hold_until())
        return self.request.effect

    @property
    def _latest_day(self) -> date:
        return self.day_asked + DAY * self.rules.most_days

    @property
    def _chosen_day(self) -> date:
        return self.day("until", self.day_asked + DAY, self._latest_day)
