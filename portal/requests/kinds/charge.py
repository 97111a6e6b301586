"""One of the charges that the policy lists, such as for tampering."""

from portal.core.errors import InvalidAnswer
from portal.core.money import dollars
from portal.policy import requests as settings
from portal.policy.describe_requests import charge_range
from portal.requests.questions import Question, choice
from portal.requests.staff_action import StaffAction


class ListedCharge(StaffAction):
    title = "Charge"
    summary = "Tampering, damage, and the other charges that the policy lists."
    statuses = ("active", "locked", "pulled", "forfeited", "closed")
    rules: settings.Charges

    def questions(self) -> list[Question]:
        return [
            choice(
                "which",
                "What for?",
                {each.label: f"{each.label}: {charge_range(each)}" for each in self.rules.listed},
            ),
            Question("amount", "Amount", "money", "Blank means the listed amount.", is_optional=True),
            Question("what", "What happened?", "long"),
            Question("photo", "A photo", "file", is_optional=True),
        ]

    def effect(self) -> list[str]:
        return [f"{self.text('which')}: {dollars(self._cents)} is added to your next bill."]

    def apply(self) -> list[str]:
        self.charge("charge", f"{self.text('which')}: {self.text('what')}", self._cents)
        return self.effect()

    @property
    def _cents(self) -> int:
        listed = next(each for each in self.rules.listed if each.label == self.text("which"))
        cents = self.cents("amount") if self.text("amount") or listed.least == 1 else listed.least
        if not listed.least <= cents <= (listed.most or cents):
            raise InvalidAnswer(f"Enter the amount. This charge is {charge_range(listed)}.", "amount")
        return cents
