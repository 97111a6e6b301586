"""The office sets up a payment plan on terms that it has agreed with the member, under any policy."""

from datetime import date
from decimal import Decimal
from functools import cached_property

from portal.accounts.enums import RESTORABLE_STATUSES, AccountStatus
from portal.core.calendar import DAY, add_months
from portal.core.errors import InvalidAnswer, InvalidValue
from portal.core.money import dollars
from portal.core.wording import number
from portal.language.dates import long_date
from portal.language.phrases import Phrase, phrase
from portal.ledger.plans import (
    MOST_MONTHS,
    PlanPayment,
    Schedule,
    equal_parts,
    first_due_date,
    monthly_from,
    running_plan,
)
from portal.policy import requests as settings
from portal.requests.enums import QuestionType, RequestKind
from portal.requests.kinds.enums import PlanCovers
from portal.requests.kinds.rollover import rollover_in_the_way
from portal.requests.plan_offers import PlanOffer
from portal.requests.questions import Question, choice
from portal.requests.relief import plan_is_waiting
from portal.requests.staff_action import StaffAction
from portal.requests.values import Refusal
from portal.servicing.payment_plans import EndingRule, debt_of, monthly_parts, plan_settings, start_plan

_MOST_DAYS_LATE = 366
_LATEST_START_IN_MONTHS = 6


class OfficePlan(StaffAction, PlanOffer):
    kind = RequestKind.OFFICE_PLAN
    summary = "Spread what is owed over monthly payments, on terms that you have agreed."
    account_statuses = (AccountStatus.ACTIVE, *RESTORABLE_STATUSES, AccountStatus.CLOSED)
    rules: settings.PaymentPlan

    @staticmethod
    def rules_in(requests: settings.Requests) -> settings.PaymentPlan:
        return plan_settings(requests)

    def refusal(self) -> Refusal | None:
        if running_plan(self.snapshot.entries, self.snapshot.open_items):
            return Refusal("It has a payment plan. To change the terms, end that one first.")
        if not self._debts:
            return Refusal("Nothing is owed that could go on a plan.")
        return plan_is_waiting(self) or rollover_in_the_way(self)

    def questions(self) -> list[Question]:
        rules = self.rules
        options = {
            covers: phrase("%(what)s: %(amount)s", what=covers.label, amount=dollars(sum(debt.values())))
            for covers, debt in self._debts.items()
        }
        return [
            choice("covers", phrase("What goes on the plan?"), options),
            Question(
                "down",
                phrase("Down payment"),
                QuestionType.MONEY,
                f"The policy asks for {number(rules.down_payment_percent, 4)}%. Left blank, there is none."
                if rules.down_payment_percent
                else "",
                is_optional=True,
            ),
            Question(
                "down_by",
                phrase("Down payment due"),
                QuestionType.DATE,
                f"Left blank, it is {long_date(self._usual_down_day)}.",
                is_optional=True,
            ),
            Question(
                "months",
                phrase("Number of installments"),
                QuestionType.NUMBER,
                "Give this or the amount a month.",
                is_optional=True,
            ),
            Question("monthly", phrase("Amount a month"), QuestionType.MONEY, is_optional=True),
            Question(
                "first_on",
                phrase("First installment due"),
                QuestionType.DATE,
                "Left blank, they fall due with the bills.",
                is_optional=True,
            ),
            Question(
                "ends_after",
                phrase("Days late that end the plan"),
                QuestionType.NUMBER,
                "Left blank, a missed installment is only past due.",
                default="" if rules.ends_after_days is None else str(rules.ends_after_days),
                is_optional=True,
            ),
        ]

    def effect(self) -> list[Phrase]:
        return self.describe_plan(self.payments, self._ending)

    def apply(self) -> list[Phrase]:
        start_plan(self.step, self.account, self.plan_origin, self._debt, self.payments, self._ending)
        return self.request.effect

    @property
    def payments(self) -> Schedule:
        total_cents = sum(self._debt.values())
        down_cents = self.cents("down")
        if down_cents >= total_cents:
            raise InvalidValue(f"must be less than the {dollars(total_cents)} that goes on the plan", "down")
        if self.text("down_by") and not down_cents:
            raise InvalidAnswer("Enter the down payment, or leave its date blank.", "down")
        down_payment = PlanPayment(self._down_day, down_cents) if down_cents else None
        starts_on = down_payment.due_on if down_payment else self.step.today
        parts = self._parts(total_cents - down_cents)
        if not self.text("first_on"):
            return Schedule(
                monthly_from(self.policy, first_due_date(self.policy, starts_on), parts), down_payment
            )
        first_due_on = self.day("first_on", starts_on + DAY, self._latest_start)
        installments = [
            PlanPayment(add_months(first_due_on, later), cents) for later, cents in enumerate(parts)
        ]
        return Schedule(tuple(installments), down_payment)

    def _parts(self, cents: int) -> list[int]:
        if bool(self.text("months")) == bool(self.text("monthly")):
            raise InvalidAnswer("Give either the number of installments or the amount a month.", "months")
        if self.text("monthly"):
            return monthly_parts(cents, self.cents("monthly"), "monthly")
        return equal_parts(cents, self._whole_number("months", 1, MOST_MONTHS))

    def _whole_number(self, name: str, least: int, most: int) -> int:
        given = self.number(name)
        if not least <= given <= most or given != Decimal(int(given)):
            raise InvalidValue(f"must be a whole number from {least} to {most}", name)
        return int(given)

    @property
    def _ending(self) -> EndingRule:
        days = self._whole_number("ends_after", 0, _MOST_DAYS_LATE) if self.text("ends_after") else None
        return EndingRule(days, self.rules.notice_days)

    @property
    def _down_day(self) -> date:
        if not self.text("down_by"):
            return self._usual_down_day
        today = self.step.today
        earliest = today if self.step.now < self.policy.last_moment_to_pay(today) else today + DAY
        return self.day("down_by", earliest, self._latest_start)

    @property
    def _usual_down_day(self) -> date:
        return self.step.today + DAY * self.rules.down_payment_days

    @property
    def _latest_start(self) -> date:
        return add_months(self.step.today, _LATEST_START_IN_MONTHS)

    @property
    def _debt(self) -> dict[int, int]:
        return self._debts[PlanCovers(self.text("covers"))]

    @cached_property
    def _debts(self) -> dict[PlanCovers, dict[int, int]]:
        """Where service is off, all of it goes in, so that the down payment alone restores service."""
        everything = debt_of(self.owed.charges)
        past_due = debt_of(self.owed.overdue(self.policy, self.step.now))
        debts = {PlanCovers.EVERYTHING: everything} if everything else {}
        if past_due and past_due != everything and self.account.status not in RESTORABLE_STATUSES:
            debts[PlanCovers.PAST_DUE] = past_due
        return debts
