"""A hearing on a shut-off notice, which the shut-off waits for."""

from datetime import datetime, time

from portal.core.calendar import add_months
from portal.core.wording import count
from portal.delinquency.enforcement import date_on_notice
from portal.language.dates import long_date
from portal.requests.extensions import keep_hold
from portal.requests.handler import Refusal, RequestHandler
from portal.requests.questions import Question


class Hearing(RequestHandler):
    title = "Hearing before a shut-off"
    summary = "Be heard before a shut-off notice takes effect."
    asked_by = ("owner", "tenant")
    holds_once = False  # Its own conditions see to that.

    def applies(self) -> bool:
        return self.account.plan == "standard"

    def refusal(self) -> Refusal | None:
        if self.request.status != "draft":
            return None
        if self.account.status != "active" or (deadline := self.deadline()) is None:
            return Refusal("This can be asked for after a shut-off notice, until the date that it gives.")
        asked = [each.submitted_at for each in self.others("hearing", "approved", "declined", "withdrawn")]
        if any(when and date_on_notice(self.step, self.account, when) == deadline for when in asked):
            return Refusal("This notice has already had its hearing.")
        return None

    def questions(self) -> list[Question]:
        return [Question("why", "Why should service not be shut off?", "long")]

    def effect(self) -> list[str]:
        grace = count(self.policy.delinquency.days_after_hold, "day")
        return [
            f"There is no shut-off until you have been heard, and for at least {grace} after.",
            "What is owed stays owed, and late fees still apply.",
        ]

    def deadline(self) -> datetime | None:
        return date_on_notice(self.step, self.account, self.at)

    def hold_until(self) -> datetime:
        return self.calendar.at(add_months(self.day_asked, 12), time.max)

    def staff_questions(self) -> list[Question]:
        hint = "If more time was given. Waive any fees from the account's page."
        return [
            Question("decision", "What the hearing decided", "long"),
            Question("until", "No shut-off through", "date", hint, is_optional=True),
        ]

    def apply(self) -> list[str]:
        if not self.text("until"):
            return ["The hearing has been held.", self.text("decision")]
        last_day = self.day("until", self.step.today, add_months(self.step.today, 12))
        keep_hold(self, self.calendar.at(last_day, time.max))
        return [f"There is no shut-off through {long_date(last_day)}.", self.text("decision")]
