"""A bill is disputed in writing, and the board decides."""

from datetime import datetime, time
from functools import cached_property

from portal.billing.statement import statement_of
from portal.billing.tables import Bill
from portal.core.calendar import DAY
from portal.core.errors import InvalidAnswer
from portal.core.money import dollars
from portal.core.wording import count
from portal.language.dates import long_date
from portal.ledger.posting import post_credit
from portal.policy import requests as settings
from portal.requests.handler import Refusal, RequestHandler
from portal.requests.questions import Question, choice


class Dispute(RequestHandler):
    title = "Dispute a bill"
    summary = "Ask the board to look at a bill that you think is wrong."
    asked_by = ("owner", "tenant")
    rules: settings.Dispute

    def applies(self) -> bool:
        return self.account.plan == "standard"

    def refusal(self) -> Refusal | None:
        days = count(self.rules.within_days, "day")
        return (
            None
            if self._bills
            else Refusal(
                f"A bill can be disputed once, within {days} of its arrival. There is no such bill now."
            )
        )

    def questions(self) -> list[Question]:
        bills = {
            key: f"{long_date(bill.dated_on)}: {dollars(bill.total_cents)}"
            for key, bill in self._bills.items()
        }
        evidence = Question("evidence", "Anything that shows it", "file", is_optional=True)
        return [
            choice("bill", "Which bill?", bills),
            Question("why", "What is wrong with it?", "long"),
            evidence,
        ]

    def effect(self) -> list[str]:
        bill = self._bills[self.text("bill")]
        return [
            (
                f"The board hears your dispute of the {dollars(bill.total_cents)} bill by "
                f"{long_date(self.calendar.day_of(self.deadline()))}."
            ),
            (
                f"The bill stays due on {long_date(bill.due_on)}. "
                "Whatever the board takes off is credited as of today."
            ),
        ]

    def promise(self) -> str:
        return "What I have written is true. I accept that the board's decision is final."

    def deadline(self) -> datetime:
        return self.calendar.at(self.day_asked + DAY * self.rules.heard_within_days, time.max)

    def staff_questions(self) -> list[Question]:
        return [
            Question("decision", "The board's decision", "long"),
            Question("credit", "Credit that it gave", "money"),
        ]

    def apply(self) -> list[str]:
        bill, cents = self.step.db.get_one(Bill, int(self.text("bill"))), self.cents("credit")
        if not 0 < cents <= bill.total_cents:
            raise InvalidAnswer(
                f"Enter up to {dollars(bill.total_cents)}. If the bill stands, decline the request.", "credit"
            )
        post_credit(
            self.step,
            bill.entry,
            self.key_for("credit"),
            f"Board's credit: on the bill of {long_date(bill.dated_on)}",
            cents,
            self.at,
        )
        self.account.schedule_rules_from(self.at)
        return [f"The board has credited {dollars(cents)}.", self.text("decision")]

    @cached_property
    def _bills(self) -> dict[str, Bill]:
        person = self.request.occupancy.person if self.request.occupancy else None
        is_mailed = person is None or person.bills_by == "paper" or not person.email
        days = self.rules.within_days + self.rules.days_in_the_mail * is_mailed
        decided = {each.answers["bill"] for each in self.others("dispute", "approved", "declined")}
        bills = statement_of(self.step, self.account.id, self.request.occupancy).bills
        return {
            str(b.id): b
            for b in bills
            if (self.day_asked - b.dated_on).days <= days and str(b.id) not in decided
        }
