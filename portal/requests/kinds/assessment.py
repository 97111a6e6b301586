"""An assessment is paid off, and the county is told to take it off the roll."""

from datetime import date, datetime

from portal.core.calendar import add_months
from portal.core.errors import InvalidAnswer
from portal.core.money import dollars, percent_of
from portal.core.parsing import parse_cents, parse_number
from portal.language.dates import long_date
from portal.ledger.posting import build_charge, post
from portal.messaging.outbox import Content, Envelope, queue
from portal.payments.receiving import OfficePayment, payment_entry, receive, received_at
from portal.policy import requests as settings
from portal.requests.handler import RequestHandler
from portal.requests.questions import Question


class Assessment(RequestHandler):
    title = "Pay off your assessment"
    summary = "Get the payoff amount, and a letter to the county once it is paid."
    rules: settings.Assessment

    def applies(self) -> bool:
        return "assessment" in self.account.attributes

    def effect(self) -> list[str]:
        turns, payoff = self._interest_from(self.day_asked), dollars(self._payoff(self.day_asked))
        if self.day_asked < turns:
            first = (
                f"The payoff is {payoff} if we have it before {long_date(turns)}, "
                f"and {dollars(self._payoff(turns))} from then."
            )
        else:
            first = f"The payoff is {payoff} until the end of the year. That includes next year's interest."
        return [
            first,
            "Bring or mail a check to the office. We then write to the county, and send you a copy.",
        ]

    def deadline(self) -> datetime | None:
        turns = self._interest_from(self.day_asked)
        return self.calendar.at(turns) if self.day_asked < turns else None

    def staff_questions(self) -> list[Question]:
        return [
            Question("received", "Day the check was received", "date"),
            Question("amount", "Its amount", "money"),
            Question("check", "Its number"),
        ]

    def apply(self) -> list[str]:
        """The payoff is charged only with its payment, so that it can never bring a cutoff."""
        step = self.step
        account = self.account
        day = self.day("received", add_months(self.day_asked, -1), self.step.today)
        if self.cents("amount") != (cents := self._payoff(day)):
            raise InvalidAnswer(f"The payoff on {long_date(day)} is {dollars(cents)}.", "amount")
        at, key = received_at(step, day), self.key_for("payoff")
        payoff = post(
            step,
            build_charge(step, account.id, key, "assessment", "Assessment payoff", cents, "assessments", at),
        )
        payment = payment_entry(
            step, OfficePayment(account.id, cents, at, "check", self.text("check")), self.key_for("payment")
        )
        payment.settles_id = payoff.id
        receive(step, [payment])
        account.attributes = {
            name: value for name, value in account.attributes.items() if not name.startswith("assessment")
        }
        self._write_to_the_county(day)
        return [f"Your assessment is paid off with {dollars(cents)}. We have written to the county."]

    def _write_to_the_county(self, day: date) -> None:
        premises, owner = self.account.premises, self.request.occupancy
        assert owner is not None
        parcel = f", parcel {premises.parcel_id}" if premises.parcel_id else ""
        body = (
            f"The assessment on {premises.address}{parcel}, owned by "
            f"{owner.person.name}, was paid in full on "
            f"{long_date(day)}. Please take it off the assessment roll for {day.year + 1}."
        )
        letter = Content("assessment", "Assessment paid off", body)
        copy = Content("assessment", f"Copy of our letter to the {self.rules.county}", body)
        home = f"{owner.person.name}\n{owner.person.mailing_address or premises.address}"
        queue(
            self.step,
            [
                Envelope(self.key_for("county"), "letter", self.rules.county, letter, owner),
                Envelope(self.key_for("copy"), "letter", home, copy, owner),
            ],
        )

    def _interest_from(self, day: date) -> date:
        return add_months(date(day.year, self.rules.interest_from_month, 1), 0, self.rules.interest_from_day)

    def _payoff(self, day: date) -> int:
        principal = parse_cents(self.account.attributes["assessment"])
        percent = parse_number(self.account.attributes["assessment_percent"])
        return principal + (percent_of(principal, percent) if day >= self._interest_from(day) else 0)
