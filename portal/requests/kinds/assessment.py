"""An assessment is paid off, and the county is told to take it off the roll."""

from datetime import date, datetime

from portal.core.calendar import add_months
from portal.core.errors import InvalidAnswer
from portal.core.money import dollars, percent_of
from portal.core.parsing import parse_cents, parse_number
from portal.language.dates import long_date
from portal.language.phrases import Phrase, Words, phrase, verbatim
from portal.ledger.enums import EntryKind, PaymentMethod
from portal.ledger.posting import build_charge, post
from portal.messaging.enums import Channel, Topic
from portal.messaging.outbox import Content, Envelope, queue
from portal.payments.receiving import OfficePayment, build_office_payment_entry, receive, received_at
from portal.policy import requests as settings
from portal.requests.enums import QuestionType, RequestKind
from portal.requests.handler import RequestHandler
from portal.requests.questions import Question

# The names of an account's attributes.
PRINCIPAL = "assessment"
_INTEREST_PERCENT = "assessment_percent"


class Assessment(RequestHandler):
    kind = RequestKind.ASSESSMENT
    summary = phrase("Get the payoff amount, and a letter to the county once it is paid.")
    rules: settings.Assessment

    @staticmethod
    def rules_in(requests: settings.Requests) -> settings.Assessment | None:
        return requests.assessment

    def applies(self) -> bool:
        return PRINCIPAL in self.account.attributes

    def effect(self) -> list[Phrase]:
        interest_day = self._interest_day(self.day_asked.year)
        amount = dollars(self._payoff_cents(self.day_asked))
        if self.day_asked < interest_day:
            headline = phrase(
                "The payoff is %(amount)s if we have it before %(date)s, and %(later_amount)s from then.",
                amount=amount,
                date=long_date(interest_day),
                later_amount=dollars(self._payoff_cents(interest_day)),
            )
        else:
            headline = phrase(
                "The payoff is %(amount)s until the end of the year. That includes next year's interest.",
                amount=amount,
            )
        return [
            headline,
            phrase("Bring or mail a check to the office. We then write to the county, and send you a copy."),
        ]

    def deadline(self) -> datetime | None:
        interest_day = self._interest_day(self.day_asked.year)
        return self.calendar.at(interest_day) if self.day_asked < interest_day else None

    def staff_questions(self) -> list[Question]:
        return [
            Question("received", phrase("Day the check was received"), QuestionType.DATE),
            Question("amount", phrase("Its amount"), QuestionType.MONEY),
            Question("check", phrase("Its number")),
        ]

    def apply(self) -> list[Phrase]:
        day = self.day("received", add_months(self.day_asked, -1), self.step.today)
        cents = self._payoff_cents(day)
        if self.cents("amount") != cents:
            raise InvalidAnswer(f"The payoff on {long_date(day)} is {dollars(cents)}.", "amount")
        self._post_payoff(cents, received_at(self.step, day))
        attributes = dict(self.account.attributes)
        del attributes[PRINCIPAL], attributes[_INTEREST_PERCENT]
        self.account.attributes = attributes
        self._write_to_the_county(day)
        return [
            phrase(
                "Your assessment is paid off with %(amount)s. We have written to the county.",
                amount=dollars(cents),
            )
        ]

    def _post_payoff(self, cents: int, at: datetime) -> None:
        """Charge the payoff only together with its payment, so that it can never bring a cutoff."""
        step = self.step
        charge = build_charge(
            step,
            self.account.id,
            self.origin("payoff"),
            EntryKind.ASSESSMENT,
            phrase("Assessment payoff"),
            cents,
            "assessments",
            at,
        )
        payoff = post(step, charge)
        check = OfficePayment(self.account.id, cents, at, PaymentMethod.CHECK, self.text("check"))
        payment = build_office_payment_entry(step, check, self.origin("payment"))
        payment.settles_id = payoff.id
        receive(step, [payment])

    def _write_to_the_county(self, day: date) -> None:
        """Queue the letter in English, and the owner's copy in their own language."""
        premises = self.account.premises
        owner = self.request.occupancy
        assert owner is not None
        place: Words = premises.address
        if premises.parcel_id:
            place = phrase("%(address)s, parcel %(parcel)s", address=place, parcel=premises.parcel_id)
        body = phrase(
            "The assessment on %(place)s, owned by %(owner)s, was paid in full on %(date)s. "
            "Please take it off the assessment roll for %(year)s.",
            place=place,
            owner=owner.person.name,
            date=long_date(day),
            year=day.year + 1,
        )
        county = self.rules.county
        letter = Content(Topic.ASSESSMENT, verbatim("Assessment paid off"), body)
        copy = Content(Topic.ASSESSMENT, phrase("Copy of our letter to the %(county)s", county=county), body)
        home = f"{owner.person.name}\n{owner.person.mailing_address or premises.address}"
        envelopes = [
            Envelope(self.key_for("county"), Channel.LETTER, county, letter, owner),
            Envelope(self.key_for("copy"), Channel.LETTER, home, copy, owner, owner.person.language),
        ]
        queue(self.step, envelopes)

    def _interest_day(self, year: int) -> date:
        """Return the day from which a payoff includes the next year's interest."""
        return add_months(date(year, self.rules.interest_from_month, 1), 0, self.rules.interest_from_day)

    def _payoff_cents(self, day: date) -> int:
        principal_cents = parse_cents(self.account.attributes[PRINCIPAL])
        percent = parse_number(self.account.attributes[_INTEREST_PERCENT])
        if day < self._interest_day(day.year):
            return principal_cents
        return principal_cents + percent_of(principal_cents, percent)
