"""A member sends a medical certificate."""

from datetime import datetime, time

from portal.accounts.enums import AccountStatus
from portal.core.calendar import DAY
from portal.language.dates import long_date
from portal.language.phrases import Phrase, phrase
from portal.policy import requests as settings
from portal.protections import medical
from portal.requests.enums import QuestionType, Requester, RequestKind
from portal.requests.handler import RequestHandler
from portal.requests.questions import Question
from portal.requests.values import Refusal


class Medical(RequestHandler):
    kind = RequestKind.MEDICAL
    summary = phrase("Keep service on while someone in your home is seriously ill.")
    asked_by = (Requester.OWNER, Requester.TENANT)
    account_statuses = (AccountStatus.ACTIVE, AccountStatus.LOCKED, AccountStatus.PULLED)
    is_private = True
    rules: settings.Medical

    @staticmethod
    def rules_in(requests: settings.Requests) -> settings.Medical | None:
        return requests.medical

    def refusal(self) -> Refusal | None:
        reason = medical.why_no_certificate(self.step, self.account)
        return Refusal(reason) if reason else None

    def questions(self) -> list[Question]:
        return [
            Question("certified_by", phrase("The doctor or clinic that signed it"), is_private=True),
            Question(
                "certificate",
                phrase("The certificate"),
                QuestionType.FILE,
                phrase("It should say that a shut-off would be dangerous. It need not name the illness."),
                is_private=True,
            ),
        ]

    def effect(self) -> list[Phrase]:
        last_day = long_date(medical.next_last_day(self.step, self.account))
        effect = [phrase("There will be no shut-off for unpaid bills through %(date)s.", date=last_day)]
        if not self.account.is_active:
            effect.append(phrase("Service will be turned back on. If it is urgent, please call us too."))
        return [*effect, phrase("Your bills are still owed, and late fees still apply.")]

    def deadline(self) -> datetime | None:
        return self.account.cutoff_at if self.account.is_active else self.asked_at

    def hold_until(self) -> datetime:
        return self.calendar.at(self.day_asked + DAY * self.rules.hold_days, time.max)

    def apply(self) -> list[Phrase]:
        assert self.request.occupancy is not None
        outcome = self.effect()
        medical.accept_certificate(
            self.step, self.request.occupancy, self.text("certified_by"), self.key_for("certificate")
        )
        return outcome
