"""A member gives up the membership, and the meter is removed."""

from portal.core.money import dollars
from portal.core.parsing import parse_cents
from portal.fieldwork.orders import order_visit
from portal.ledger.balances import balance_of
from portal.ledger.posting import find_entry, reverse
from portal.policy import requests as settings
from portal.requests.closing import (
    call_off_final_read,
    close_account,
    day_of_final_read,
    is_before_final_read,
)
from portal.requests.handler import Refusal, RequestHandler, Wait
from portal.requests.questions import Question


class Forfeiture(RequestHandler):
    title = "Give up your membership"
    summary = "End service for good, and have the meter removed."
    rules: settings.Forfeiture

    def applies(self) -> bool:
        return self.account.plan == "standard"

    def refusal(self) -> Refusal | None:
        if any(each.seen is not None for each in self.others("forfeiture")):
            return Refusal("The removal is already arranged.")
        if self.occupant("tenant"):
            return Refusal("A tenant lives there. Report their move-out first.")
        if assessment := self.account.attributes.get("assessment"):
            return Refusal(f"The assessment of {dollars(parse_cents(assessment))} must be paid off first.")
        owed = self.standing.balance_cents
        return Refusal(f"Everything must be paid first. You owe {dollars(owed)}.") if owed > 0 else None

    def effect(self) -> list[str]:
        cost = (
            ["We will tell you the cost of removal, which is paid first."]
            if self.rules.charges_removal
            else []
        )
        return [*cost, "We read the meter and remove it. You get a final bill, and the account closes."]

    def promise(self) -> str:
        return (
            "I give up this membership. I accept that service here would "
            "need a new membership, at its full price."
        )

    def staff_questions(self) -> list[Question]:
        return [Question("removal", "Cost of removal", "money")] if self.rules.charges_removal else []

    def apply(self) -> list[str]:
        cents = self.cents("removal")
        self.charge("removal", "Removing the service", cents)
        return [
            f"Pay {dollars(cents)} for the removal, and we will remove the meter."
            if cents
            else "We will remove the meter."
        ]

    def may_call_off(self) -> bool:
        return is_before_final_read(self)

    def on_ending(self) -> None:
        call_off_final_read(self)
        if cost := find_entry(self.step, self.key_for("removal")):
            reverse(self.step, cost, "The request was withdrawn")

    def follow_up(self) -> Wait | None:
        if self.request.order_id is None:
            if balance_of(self.step, self.account.id) > 0:
                return Wait()
            self.request.order_id = order_visit(
                self.step, self.account, "final_read", "The membership is given up. Remove the meter."
            ).id
        day = day_of_final_read(self)
        return None if day and close_account(self, day) else Wait()
