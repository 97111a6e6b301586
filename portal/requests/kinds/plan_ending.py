"""The office ends a payment plan before its time: at the member's wish, or to agree on new terms."""

from functools import cached_property

from portal.accounts.enums import AccountStatus
from portal.delinquency.plan_rules import ended_plan_news
from portal.language.phrases import Phrase, phrase, verbatim
from portal.ledger.balances import entries_of
from portal.ledger.plans import PaymentPlan, running_plan
from portal.policy import requests as settings
from portal.requests.enums import QuestionType, RequestKind
from portal.requests.questions import Question
from portal.requests.staff_action import StaffAction
from portal.servicing.payment_plans import end_plan, plan_settings, rest_due_if_ended


class PlanEnding(StaffAction):
    kind = RequestKind.PLAN_ENDING
    summary = "The rest falls due. Do this first to give a plan new terms, or to cancel a bill that is in it."
    account_statuses = tuple(AccountStatus)

    @staticmethod
    def rules_in(requests: settings.Requests) -> settings.PaymentPlan:
        return plan_settings(requests)

    def applies(self) -> bool:
        return self._plan is not None

    def questions(self) -> list[Question]:
        return [Question("why", phrase("Why does it end?"), QuestionType.LONG_TEXT)]

    def effect(self) -> list[Phrase]:
        assert self._plan is not None
        due_on = rest_due_if_ended(self.step, self.account, self._plan)
        return [ended_plan_news(self._plan.left_cents, due_on, self.step.today)]

    def apply(self) -> list[Phrase]:
        assert self._plan is not None
        end_plan(self.step, self.account, self._plan, self.origin("end"))
        return [*self.request.effect, verbatim(self.text("why"))]

    @cached_property
    def _plan(self) -> PaymentPlan | None:
        return running_plan(entries_of(self.step, self.account.id), self.open_items)
