"""A member asks to pay all that they owe month by month, on the district's terms."""

from dataclasses import dataclass, field
from datetime import date, datetime, time
from functools import cached_property

from portal.core.calendar import DAY, add_months
from portal.core.money import dollars, percent_of
from portal.language.dates import long_date
from portal.language.phrases import Phrase, phrase, plural
from portal.ledger.allocation import BILL_KINDS
from portal.ledger.plans import PlanPayment, Schedule, equal_parts, first_due_date, monthly_from
from portal.policy import requests as settings
from portal.requests.enums import QuestionType, Requester, RequestKind
from portal.requests.kinds.rollover import rollover_in_the_way
from portal.requests.plan_offers import PlanOffer
from portal.requests.questions import Question, choice
from portal.requests.relief import arrangement_in_the_way, owners_consent
from portal.requests.state import StoredState
from portal.requests.values import Cosigner, Refusal
from portal.servicing.account_rules import forecast_of
from portal.servicing.payment_plans import EndingRule, debt_of, start_plan

_USUAL_MONTHS = (2, 3, 4, 6, 9, 12, 18, 24, 36, 48)
_FEWEST_MONTHS = 2
_HOLD = DAY * 30


@dataclass(frozen=True)
class PlanState:
    """As it was signed. Neither a later payment nor a change of policy alters it."""

    debt: dict[int, int] = field(default_factory=dict)  # Cents, by the id of the charge.
    down_cents: int = 0
    down_payment_days: int = 0
    months: int = 0
    not_before: date = date.min  # The latest due date of that debt.
    ends_after_days: int | None = None
    notice_days: int = 0


class PaymentPlan(PlanOffer):
    kind = RequestKind.PAYMENT_PLAN
    is_personal = True
    summary = phrase("Pay what you owe month by month.")
    asked_by = (Requester.OWNER, Requester.TENANT)
    rules: settings.PaymentPlan
    state = StoredState(PlanState)

    @staticmethod
    def rules_in(requests: settings.Requests) -> settings.PaymentPlan | None:
        return requests.payment_plan

    def refusal(self) -> Refusal | None:
        if refusal := arrangement_in_the_way(self) or rollover_in_the_way(self) or self._too_soon():
            return refusal
        if not self._debt:
            return Refusal(phrase("Nothing is owed that could go on a plan."))
        if self.request.is_draft and not self._month_choices:
            return Refusal(phrase("The amount is too small for a payment plan."))
        if self._has_a_canceled_bill():
            return Refusal(phrase("A bill in it has been canceled since it was signed."))
        return None

    def questions(self) -> list[Question]:
        total_cents = sum(self._debt.values())
        options = {
            str(months): plural(
                "%(count)s month: %(amount)s a month",
                "%(count)s months: %(amount)s a month",
                months,
                amount=dollars((total_cents - self._down_cents) // months),
            )
            for months in self._month_choices
        }
        if self._down_cents:
            hint = phrase(
                "You owe %(total)s. You pay %(down)s down, and the rest month by month.",
                total=dollars(total_cents),
                down=dollars(self._down_cents),
            )
        else:
            hint = phrase("You owe %(total)s.", total=dollars(total_cents))
        return [
            choice("months", phrase("Over how many months?"), options, hint),
            Question("why", phrase("What has happened?"), QuestionType.LONG_TEXT, is_optional=True),
        ]

    def effect(self) -> list[Phrase]:
        return self.describe_plan(self.payments, self._ending)

    def cosigner(self) -> Cosigner | None:
        return owners_consent(self)

    def deadline(self) -> datetime | None:
        if not self.account.is_active:
            return self.asked_at
        loss = forecast_of(self.step, self.account).loss
        return loss.deadline if loss else None

    def hold_until(self) -> datetime:
        return self.calendar.at(self.day_asked + _HOLD, time.max)

    def on_signing(self) -> None:
        self.state = self._terms

    def apply(self) -> list[Phrase]:
        """It counts from the day of asking, so that the office's delay costs no penalty."""
        outcome = self.effect()
        start_plan(
            self.step,
            self.account,
            self.plan_origin,
            self.state.debt,
            self.payments,
            self._ending,
            self.asked_at,
        )
        return outcome

    @property
    def payments(self) -> Schedule:
        """The dates count from today, so a late approval moves them later, and never sooner."""
        terms = self._terms
        starts_on = self.step.today
        down_payment = None
        if terms.down_cents:
            starts_on += DAY * terms.down_payment_days
            down_payment = PlanPayment(starts_on, terms.down_cents)
        first_due_on = first_due_date(self.policy, starts_on)
        while first_due_on < terms.not_before:
            first_due_on = first_due_date(self.policy, first_due_on)
        parts = equal_parts(sum(terms.debt.values()) - terms.down_cents, terms.months)
        return Schedule(monthly_from(self.policy, first_due_on, parts), down_payment)

    @property
    def _terms(self) -> PlanState:
        if self.state.debt:
            return self.state
        due_dates = [charge.due_on for charge in self.owed.charges if charge.due_on and not charge.is_fine]
        return PlanState(
            debt=self._debt,
            down_cents=self._down_cents,
            down_payment_days=self.rules.down_payment_days,
            months=int(self.text("months")),
            not_before=max(due_dates, default=date.min),
            ends_after_days=self.rules.ends_after_days,
            notice_days=self.rules.notice_days,
        )

    @property
    def _ending(self) -> EndingRule:
        return EndingRule(self._terms.ends_after_days, self._terms.notice_days)

    @cached_property
    def _debt(self) -> dict[int, int]:
        return debt_of(self.owed.charges)

    @property
    def _down_cents(self) -> int:
        return percent_of(sum(self._debt.values()), self.rules.down_payment_percent)

    @property
    def _month_choices(self) -> list[int]:
        """A few round numbers, and the longest that the policy allows."""
        spread_cents = sum(self._debt.values()) - self._down_cents
        longest = min(self.rules.most_months, spread_cents // max(self.rules.least_installment, 1))
        if longest < min(_FEWEST_MONTHS, self.rules.most_months):
            return []
        return [*(months for months in _USUAL_MONTHS if months < longest), longest]

    def _too_soon(self) -> Refusal | None:
        earlier = self.others(self.kind)
        if not (earlier and self.rules.once_in_months):
            return None
        last_day = self.calendar.day_of(earlier[-1].submitted_at or self.asked_at)
        allowed_from = add_months(last_day, self.rules.once_in_months)
        if allowed_from <= self.day_asked:
            return None
        reason = plural(
            "There can be one in %(count)s month, and this account had one on %(date)s.",
            "There can be one in %(count)s months, and this account had one on %(date)s.",
            self.rules.once_in_months,
            date=long_date(last_day),
        )
        return Refusal(reason, until=allowed_from)

    def _has_a_canceled_bill(self) -> bool:
        entries = self.snapshot.entries
        signed_for = {entry.id for entry in entries if entry.kind in BILL_KINDS} & self.state.debt.keys()
        return any(entry.reverses_id in signed_for for entry in entries)
