"""A written price for a new membership, which holds for a time."""

from portal.core.calendar import DAY
from portal.core.money import dollars
from portal.language.dates import long_date
from portal.policy import requests as settings
from portal.requests.applicants import (
    ADDRESS,
    Application,
)
from portal.requests.questions import Question, choice


class Quote(Application):
    setting = "membership"
    title = "Quote for new service"
    summary = "Get a written price for a new connection. It is free."
    needs_signature = False
    rules: settings.Membership

    def questions(self) -> list[Question]:
        classes = {key: self.policy.classes[key].name for key in self.rules.classes}
        where = Question("where", "Cross streets, or how to find it", is_optional=True)
        return [ADDRESS, where, choice("class", "What is it for?", classes), *self.about_you()]

    def effect(self) -> list[str]:
        base = f"The membership is {dollars(self._membership)}. " if self._membership else ""
        return [
            f"{base}We will work out the cost of reaching the property.",
            f"The quote holds for {self.rules.quote_days} days.",
        ]

    def staff_questions(self) -> list[Question]:
        return [Question("extra", "Cost of any bore or line extension", "money", default="0.00")]

    def apply(self) -> list[str]:
        total = self._membership + self.cents("extra")
        last_day = self.step.today + DAY * self.rules.quote_days
        self.note(total=total, last_day=last_day)
        return [
            (
                f"Service at {self.text('address')} will cost {dollars(total)}, "
                f"if you apply by {long_date(last_day)}."
            ),
            (
                f"That is {dollars(self._membership)} for the membership, "
                f"and {dollars(self.cents('extra'))} for reaching the property."
            ),
            "It depends on the engineer's review.",
        ]

    @property
    def _membership(self) -> int:
        return self.policy.classes[self.text("class")].membership
