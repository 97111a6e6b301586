"""A hearing on a shut-off notice, which the shut-off waits for."""

from datetime import datetime, time

from portal.core.calendar import add_months
from portal.delinquency.enforcement import date_on_notice
from portal.language.dates import long_date
from portal.language.phrases import Phrase, phrase, plural, verbatim
from portal.policy import requests as settings
from portal.policy.fields import Section
from portal.requests.enums import FINAL_STATUSES, QuestionType, Requester, RequestKind
from portal.requests.handler import RequestHandler
from portal.requests.holds import keep_hold
from portal.requests.questions import Question
from portal.requests.values import Refusal


class Hearing(RequestHandler):
    kind = RequestKind.HEARING
    is_personal = True
    summary = phrase("Be heard before a shut-off notice takes effect.")
    asked_by = (Requester.OWNER, Requester.TENANT)
    holds_once = False  # Its own conditions see to that.

    @staticmethod
    def rules_in(requests: settings.Requests) -> Section | None:
        return requests.hearing

    def applies(self) -> bool:
        return not self.account.is_prepay

    def refusal(self) -> Refusal | None:
        if not self.request.is_draft:
            return None
        cutoff = self.deadline() if self.account.is_active else None
        if cutoff is None:
            return Refusal(
                phrase("This can be asked for after a shut-off notice, until the date that it gives.")
            )
        for earlier in self.others(self.kind, FINAL_STATUSES):
            if (
                earlier.submitted_at
                and date_on_notice(self.step, self.account, earlier.submitted_at) == cutoff
            ):
                return Refusal(phrase("This notice has already had its hearing."))
        return None

    def questions(self) -> list[Question]:
        return [Question("why", phrase("Why should service not be shut off?"), QuestionType.LONG_TEXT)]

    def effect(self) -> list[Phrase]:
        return [
            plural(
                "There is no shut-off until you have been heard, and for at least %(count)s day after.",
                "There is no shut-off until you have been heard, and for at least %(count)s days after.",
                self.policy.delinquency.days_after_hold,
            ),
            phrase("What is owed stays owed, and late fees still apply."),
        ]

    def deadline(self) -> datetime | None:
        return date_on_notice(self.step, self.account, self.asked_at)

    def hold_until(self) -> datetime:
        return self.calendar.at(add_months(self.day_asked, 12), time.max)

    def staff_questions(self) -> list[Question]:
        hint = "If more time was given. Waive any fees from the account's page."
        return [
            Question("decision", phrase("What the hearing decided"), QuestionType.LONG_TEXT),
            Question("until", phrase("No shut-off through"), QuestionType.DATE, hint, is_optional=True),
        ]

    def apply(self) -> list[Phrase]:
        decision = verbatim(self.text("decision"))
        if not self.text("until"):
            return [phrase("The hearing has been held."), decision]
        last_day = self.day("until", self.step.today, add_months(self.step.today, 12))
        keep_hold(self, self.calendar.at(last_day, time.max))
        return [phrase("There is no shut-off through %(date)s.", date=long_date(last_day)), decision]
