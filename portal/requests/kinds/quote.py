"""A written price for a new membership, which holds for a time."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import select

from portal.core.calendar import DAY
from portal.core.money import dollars
from portal.core.parsing import clean_text
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.language.phrases import Phrase, phrase, plural, sentences
from portal.policy import requests as settings
from portal.requests.applicants import ADDRESS, DIRECTIONS, EXTRA_COST, Application
from portal.requests.enums import RequestKind, RequestStatus
from portal.requests.questions import Question
from portal.requests.state import StoredState
from portal.requests.tables import Request
from portal.requests.values import NextStep


@dataclass(frozen=True)
class QuoteState:
    """Set at approval."""

    total_cents: int = 0
    last_day: date | None = None


class Quote(Application):
    kind = RequestKind.QUOTE
    summary = phrase("Get a written price for a new connection. It is free.")
    needs_signature = False
    rules: settings.Membership
    state = StoredState(QuoteState)

    @staticmethod
    def rules_in(requests: settings.Requests) -> settings.Membership | None:
        return requests.membership

    def questions(self) -> list[Question]:
        return [ADDRESS, DIRECTIONS, self.class_question(self.rules.classes), *self.contact_questions()]

    def effect(self) -> list[Phrase]:
        headline = phrase("We will calculate the cost of reaching the property.")
        if self._membership_cents:
            price = phrase("The membership is %(amount)s.", amount=dollars(self._membership_cents))
            headline = sentences(price, headline)
        days = self.rules.quote_days
        return [
            headline,
            plural("The quote holds for %(count)s day.", "The quote holds for %(count)s days.", days),
        ]

    def staff_questions(self) -> list[Question]:
        return [EXTRA_COST]

    def apply(self) -> list[Phrase]:
        extra_cents = self.cents(EXTRA_COST.name)
        total_cents = self._membership_cents + extra_cents
        last_day = self.step.today + DAY * self.rules.quote_days
        self.state = QuoteState(total_cents, last_day)
        return [
            phrase(
                "Service at %(address)s will cost %(amount)s, if you apply by %(date)s.",
                address=self.text("address"),
                amount=dollars(total_cents),
                date=long_date(last_day),
            ),
            phrase(
                "That is %(membership)s for the membership, and %(extra)s for reaching the property.",
                membership=dollars(self._membership_cents),
                extra=dollars(extra_cents),
            ),
            phrase("It depends on the engineer's review."),
        ]

    def next_step(self) -> NextStep | None:
        if self.request.is_approved:
            return NextStep(RequestKind.MEMBERSHIP, phrase("Apply now"), is_for_applicant=True)
        return None

    @property
    def _membership_cents(self) -> int:
        return self.policy.classes[self.text("class")].membership


def quoted_cents(step: Step, address: str, class_key: str, day: date) -> int | None:
    """Return the total of the latest quote for this address and class that still holds on the day."""
    approved = select(Request).filter_by(kind=RequestKind.QUOTE, status=RequestStatus.APPROVED)
    for quote in step.db.scalars(approved.order_by(Request.id.desc())):
        if clean_text(quote.address).lower() == address.lower() and quote.answers["class"] == class_key:
            state = Quote.state.of(quote)
            if state.last_day and state.last_day >= day:
                return state.total_cents
    return None
