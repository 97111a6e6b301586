"""Service that the member had turned off comes back."""

from portal.core.money import dollars
from portal.fieldwork.shutoffs import end_shutoff
from portal.language.dates import long_date
from portal.ledger.balances import open_items_of
from portal.ledger.posting import find_entry, reverse
from portal.requests.handler import Wait
from portal.requests.on_off import OnOffHandler
from portal.requests.questions import Question


class TurnOn(OnOffHandler):
    title = "Turn service back on"
    summary = "After a season away, or longer."

    def applies(self) -> bool:
        return bool(self.cause)

    def questions(self) -> list[Question]:
        return [self.day_question()]

    def effect(self) -> list[str]:
        cost = (
            f"The fee is {dollars(self._fee)}, and it is paid first." if self._fee else "There is no charge."
        )
        return [f"We turn service on from {long_date(self.chosen_day)}.", cost]

    def apply(self) -> list[str]:
        self.charge("fee", "Reconnection after stopping the minimum", self._fee)
        return self.request.effect.splitlines()

    def on_ending(self) -> None:
        if fee := find_entry(self.step, self.key_for("fee")):
            reverse(self.step, fee, "The request was withdrawn")

    def follow_up(self) -> Wait | None:
        if self.step.today < self.chosen_day:
            return Wait(self.calendar.at(self.chosen_day))
        fee = find_entry(self.step, self.key_for("fee"))
        if fee and open_items_of(self.step, self.account.id).unpaid_of(fee.id):
            return Wait()
        end_shutoff(self.step, self.account, self.cause, "The member asked for it.", self.key_for("on"))
        return None

    @property
    def _fee(self) -> int:
        return (self.rules.return_fee or 0) if self.cause == "inactive" else 0
