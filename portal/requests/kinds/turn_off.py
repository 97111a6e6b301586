"""Service is turned off for a season, or for the long term."""

from portal.core.money import dollars
from portal.fieldwork.shutoffs import shut_off
from portal.language.dates import long_date
from portal.requests.handler import Refusal, Wait
from portal.requests.on_off import OnOffHandler
from portal.requests.questions import Question, choice


class TurnOff(OnOffHandler):
    title = "Turn service off"
    summary = "For the winter, or for longer."

    def applies(self) -> bool:
        return self.account.plan == "standard" and not self.cause

    def refusal(self) -> Refusal | None:
        return (
            Refusal("A tenant lives there. Report their move-out first.")
            if self.occupant("tenant")
            else super().refusal()
        )

    def questions(self) -> list[Question]:
        ways = {"seasonal": "For a season", "long_term": "Long term, and keep paying the minimum"}
        ways |= {} if self.rules.return_fee is None else {"inactive": "Long term, and stop paying"}
        return [choice("how", "For how long?", ways), self.day_question()]

    def effect(self) -> list[str]:
        return [f"We turn service off on {long_date(self.chosen_day)}, free of charge.", self._cost]

    def apply(self) -> list[str]:
        self.note(words=f"Service is off, as you asked. {self._cost}")
        return self.request.effect.splitlines()

    def follow_up(self) -> Wait | None:
        if self.step.today < self.chosen_day:
            return Wait(self.calendar.at(self.chosen_day))
        shut_off(self.step, self.account, self.text("how"), self.request.notes["words"], self.key_for("off"))
        return None

    @property
    def _cost(self) -> str:
        return {
            "seasonal": (
                f"You pay the minimum plus {dollars(self.rules.seasonal_fee)} "
                "a month, and turning it on is free."
            ),
            "long_term": "You pay the minimum each month, and turning it on is free.",
            "inactive": f"The minimum stops, and turning it on costs {dollars(self.rules.return_fee or 0)}.",
        }[self.text("how")]
