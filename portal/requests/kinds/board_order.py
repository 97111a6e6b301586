"""The board orders a disconnection for a breach of its rules."""

from portal.accounts.enums import ShutoffCause
from portal.fieldwork.shutoffs import shut_off
from portal.language.dates import long_date
from portal.language.phrases import Phrase, phrase, verbatim
from portal.policy import requests as settings
from portal.policy.fields import Section
from portal.requests.enums import QuestionType, RequestKind
from portal.requests.questions import Question
from portal.requests.staff_action import StaffAction
from portal.requests.values import Refusal


class BoardOrder(StaffAction):
    kind = RequestKind.BOARD_ORDER
    summary = "Carry out the board's order, for a breach of its rules."

    @staticmethod
    def rules_in(requests: settings.Requests) -> Section | None:
        return requests.board_order

    def refusal(self) -> Refusal | None:
        if ShutoffCause.BOARD in self.account.shutoffs:
            return Refusal("Service is already off by the board's order.")
        return None

    def questions(self) -> list[Question]:
        return [
            Question("ordered_on", phrase("Day of the board's order"), QuestionType.DATE),
            Question("breach", phrase("The breach"), QuestionType.LONG_TEXT),
        ]

    def effect(self) -> list[Phrase]:
        return [self._explanation]

    def apply(self) -> list[Phrase]:
        shut_off(self.step, self.account, ShutoffCause.BOARD, self._explanation, self.key_for("off"))
        return [self._explanation, verbatim(self.text("breach"))]

    @property
    def _explanation(self) -> Phrase:
        day = self.day("ordered_on", latest=self.day_asked)
        return phrase(
            "Service is off by the board's order of %(date)s. Please call the office.", date=long_date(day)
        )
