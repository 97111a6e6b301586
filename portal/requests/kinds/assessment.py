"""An assessment is paid off, and the county is told to take it off the roll."""

from dataclasses import dataclass
from datetime import date, datetime

from portal.core.calendar import add_months
from portal.core.errors import InvalidAnswer
from portal.core.money import dollars, percent_of, plain_dollars
from portal.core.parsing import parse_cents, parse_number
from portal.language.dates import long_date
from portal.language.phrases import Phrase, Words, phrase, verbatim
from portal.ledger.enums import EntryKind, PaymentMethod
from portal.ledger.posting import build_charge, post, reversal_of
from portal.messaging.enums import Channel, Topic
from portal.messaging.outbox import Content, Envelope, call_back, queue
from portal.payments.receiving import OfficePayment, build_office_payment_entry, receive, received_at
from portal.policy import requests as settings
from portal.requests.enums import QuestionType, RequestKind
from portal.requests.handler import RequestHandler
from portal.requests.questions import Question
from portal.requests.state import StoredState

# The names of an account's attributes.
PRINCIPAL = "assessment"
_INTEREST_PERCENT = "assessment_percent"


@dataclass(frozen=True)
class AssessmentState:
    """The account's attributes before the payoff. A payoff that 0.1.0 approved has neither."""

    principal: str = ""
    interest_percent: str = "0"


class Assessment(RequestHandler):
    kind = RequestKind.ASSESSMENT
    summary = phrase("Get the payoff amount, and a letter to the county once it is paid.")
    rules: settings.Assessment
    state = StoredState(AssessmentState)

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
        self.state = AssessmentState(attributes.pop(PRINCIPAL), attributes.pop(_INTEREST_PERCENT))
        self.account.attributes = attributes
        self._write_to_the_county(day)
        return [
            phrase(
                "Your assessment is paid off with %(amount)s. We have written to the county.",
                amount=dollars(cents),
            )
        ]

    def take_back(self) -> Phrase | None:
        payment = self.posted("payment")
        payoff = self.posted("payoff")
        if payment is None or payoff is None:
            return None
        if reversal_of(self.step, payoff.id) or not reversal_of(self.step, payment.id):
            return None
        self.reverse_charge("payoff", phrase("The payment for it did not go through."))
        self.account.attributes = self.account.attributes | {
            PRINCIPAL: self.state.principal or plain_dollars(payoff.amount_cents),
            _INTEREST_PERCENT: self.state.interest_percent,
        }
        self._take_back_the_letters()
        return phrase("your payment did not go through, so the assessment stays on your property.")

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
        body = phrase(
            "The assessment on %(place)s, owned by %(owner)s, was paid in full on %(date)s. "
            "Please take it off the assessment roll for %(year)s.",
            place=self._place,
            owner=self.request.name,
            date=long_date(day),
            year=day.year + 1,
        )
        self._send_letters("county", "copy", self.rules.county, "Assessment paid off", body)

    def _take_back_the_letters(self) -> None:
        """Withdraw what is still on the printer. If the county's letter has left, another corrects it."""
        reason = "The payoff check was returned"
        call_back(self.step, self.key_for("copy"), reason)
        if call_back(self.step, self.key_for("county"), reason):
            return
        body = phrase(
            "We wrote that the assessment on %(place)s, owned by %(owner)s, was paid in full. "
            "The payment did not go through. Please keep it on the assessment roll.",
            place=self._place,
            owner=self.request.name,
        )
        county = self.rules.county if self.rules else "County"
        self._send_letters("correction", "copy of correction", county, "Assessment not paid off", body)

    def _send_letters(self, purpose: str, copy_purpose: str, county: str, subject: str, body: Phrase) -> None:
        """Queue the county's letter in English, and the owner's copy in their own language."""
        owner = self.request.occupancy
        assert owner is not None
        letter = Content(Topic.ASSESSMENT, verbatim(subject), body)
        copy = Content(Topic.ASSESSMENT, phrase("Copy of our letter to the %(county)s", county=county), body)
        home = f"{owner.person.name}\n{owner.person.mailing_address or self.account.premises.address}"
        envelopes = [
            Envelope(self.key_for(purpose), Channel.LETTER, county, letter, owner),
            Envelope(self.key_for(copy_purpose), Channel.LETTER, home, copy, owner, owner.person.language),
        ]
        queue(self.step, envelopes)

    @property
    def _place(self) -> Words:
        premises = self.account.premises
        if not premises.parcel_id:
            return premises.address
        return phrase("%(address)s, parcel %(parcel)s", address=premises.address, parcel=premises.parcel_id)

    def _interest_day(self, year: int) -> date:
        """Return the day from which a payoff includes the next year's interest."""
        return add_months(date(year, self.rules.interest_from_month, 1), 0, self.rules.interest_from_day)

    def _payoff_cents(self, day: date) -> int:
        principal_cents = parse_cents(self.account.attributes[PRINCIPAL])
        percent = parse_number(self.account.attributes[_INTEREST_PERCENT])
        if day < self._interest_day(day.year):
            return principal_cents
        return principal_cents + percent_of(principal_cents, percent)
