"""The board orders a disconnection for a breach of its rules."""

from portal.fieldwork.shutoffs import shut_off
from portal.language.dates import long_date
from portal.requests.handler import Refusal
from portal.requests.questions import Question
from portal.requests.staff_action import StaffAction


class BoardOrder(StaffAction):
    title = "Disconnection by the board"
    summary = "Carry out the board's order, for a breach of its rules."

    def refusal(self) -> Refusal | None:
        return (
            Refusal("Service is already off by the board's order.")
            if "board" in self.account.shutoffs
            else None
        )

    def questions(self) -> list[Question]:
        return [
            Question("ordered_on", "Day of the board's order", "date"),
            Question("breach", "The breach", "long"),
        ]

    def effect(self) -> list[str]:
        return [
            (
                "Service is off by the board's order of "
                f"{long_date(self.day('ordered_on', latest=self.day_asked))}. Please call the office."
            )
        ]

    def apply(self) -> list[str]:
        shut_off(self.step, self.account, "board", self.request.effect, self.key_for("off"))
        return [self.request.effect, self.text("breach")]
