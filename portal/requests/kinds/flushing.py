"""A credit for water that staff told the member to flush."""

from functools import cached_property

from portal.billing.rerating import cost_of
from portal.billing.statement import statement_of
from portal.billing.tables import Bill
from portal.core.errors import InvalidAnswer
from portal.core.money import dollars
from portal.core.wording import number
from portal.language.dates import long_date
from portal.ledger.posting import post_credit
from portal.requests.handler import Refusal
from portal.requests.questions import Question, choice
from portal.requests.staff_action import StaffAction


class Flushing(StaffAction):
    title = "Flushing credit"
    summary = "Credit water that was flushed with the office's permission."

    def refusal(self) -> Refusal | None:
        return (
            None
            if self._bills
            else Refusal("This is credited on a metered bill, and there is none to credit.")
        )

    def questions(self) -> list[Question]:
        bills = {
            key: f"{long_date(bill.dated_on)}: {number(bill.periods[0].used)} {bill.unit}"
            for key, bill in self._bills.items()
        }
        unit = self.policy.classes[self.account.class_key].unit
        return [
            choice("bill", "Which bill has it?", bills),
            Question("flushed", f"How many {unit}?", "number"),
            Question("allowed_by", "Who allowed it, and when?"),
        ]

    def effect(self) -> list[str]:
        bill = self._bills[self.text("bill")]
        return [
            (
                f"You have a credit of {dollars(self._cents)}: the bill of {long_date(bill.dated_on)} "
                f"without {number(self.number('flushed'))} {bill.unit}."
            )
        ]

    def apply(self) -> list[str]:
        bill = self._bills[self.text("bill")]
        post_credit(
            self.step,
            bill.entry,
            self.key_for("credit"),
            f"Flushing credit: {number(self.number('flushed'))} {bill.unit}",
            self._cents,
        )
        return self.request.effect.splitlines()

    @cached_property
    def _bills(self) -> dict[str, Bill]:
        credited = {each.answers["bill"] for each in self.others("flushing")}
        bills = statement_of(self.step, self.account.id).bills[:6]
        return {str(each.id): each for each in bills if each.periods and str(each.id) not in credited}

    @property
    def _cents(self) -> int:
        bill, flushed = self._bills[self.text("bill")], self.number("flushed")
        period = bill.periods[0]
        if not 0 < flushed <= period.used:
            raise InvalidAnswer(f"Enter up to the {number(period.used)} {bill.unit} on that bill.", "flushed")
        full, less = (
            cost_of(self.step, self.account, bill, period, used)
            for used in (period.used, period.used - flushed)
        )
        if full <= less:
            raise InvalidAnswer("That much would not have changed the bill.", "flushed")
        return full - less
