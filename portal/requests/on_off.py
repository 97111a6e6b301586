"""What turning service off and on again share."""

from datetime import date, datetime, timedelta

from portal.core.calendar import add_months
from portal.language.dates import long_date
from portal.policy.requests import TurnOff
from portal.requests.handler import Refusal, RequestHandler
from portal.requests.questions import Question

CAUSES = ("seasonal", "long_term", "inactive")


class OnOffHandler(RequestHandler):
    setting = "turn_off"
    rules: TurnOff

    def refusal(self) -> Refusal | None:
        is_arranged = any(each.seen is not None for each in self.others(self.key))
        return Refusal("This is already arranged.") if is_arranged else None

    def may_call_off(self) -> bool:
        return self.request.seen is not None

    def deadline(self) -> datetime:
        return self.calendar.at(self.chosen_day)

    def day_question(self) -> Question:
        return Question(
            "day",
            "On what day?",
            "date",
            f"We need {self.rules.notice_hours} hours' notice, so {long_date(self._earliest)} or later.",
        )

    @property
    def cause(self) -> str:
        return next((each for each in CAUSES if each in self.account.shutoffs), "")

    @property
    def chosen_day(self) -> date:
        return self.day(
            "day",
            self._earliest if self.request.status == "draft" else date.min,
            add_months(self.day_asked, 6),
        )

    @property
    def _earliest(self) -> date:
        """The first day with any office hours left once the notice has run."""
        moment = self.calendar.local(self.at + timedelta(hours=self.rules.notice_hours))
        return moment.date() + timedelta(days=moment.time() >= self.policy.district.office_closes)
