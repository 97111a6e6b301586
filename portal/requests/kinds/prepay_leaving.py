"""Moves an account from prepay back to monthly bills."""

from portal.core.errors import InvalidValue
from portal.core.money import dollars, plain_dollars
from portal.ledger.deposits import charge_deposit
from portal.metering.review import review_reads
from portal.policy import requests as settings
from portal.prepay.charging import charge_usage
from portal.prepay.terms import arrangement_left, move_debt
from portal.requests.handler import Refusal, RequestHandler
from portal.requests.questions import Question


class PrepayLeaving(RequestHandler):
    title = "Leave prepay"
    summary = "Go back to a monthly bill."
    rules: settings.PrepayLeaving

    def applies(self) -> bool:
        return self.account.plan == "prepay"

    def refusal(self) -> Refusal | None:
        return (
            Refusal("Service is disconnected. Reconnect it first.")
            if self.account.status != "active"
            else None
        )

    def effect(self) -> list[str]:
        debt, deposit = arrangement_left(self.step, self.account.id), self.rules.deposit
        return [
            "Monthly bills start from your latest meter read. Any credit goes toward the first.",
            f"We may ask for a deposit{f' of up to {dollars(deposit)}' if deposit else ''}, with that bill.",
            *([f"The {dollars(debt)} left of your old debt is due with it too."] if debt else []),
        ]

    def staff_questions(self) -> list[Question]:
        return [Question("deposit", "Deposit to ask for", "money", default=plain_dollars(self.rules.deposit))]

    def apply(self) -> list[str]:
        step, account, deposit = self.step, self.account, self.cents("deposit")
        if deposit > (self.rules.deposit or deposit):
            raise InvalidValue(f"can be at most {dollars(self.rules.deposit)}", "deposit")
        charge_usage(step, account, review_reads(step, [account])[account.id], is_last=True)
        move_debt(step, account.id, self.key_for("debt"), -arrangement_left(step, account.id))
        charge_deposit(step, account.id, self.key_for("deposit"), deposit)
        account.plan = "standard"
        return [
            "You are back on monthly bills.",
            *([f"A deposit of {dollars(deposit)} is due with the first."] if deposit else []),
        ]
