"""A member gives up the membership, and the meter is removed."""

from portal.accounts.enums import OccupantRole
from portal.core.money import dollars
from portal.core.parsing import parse_cents
from portal.fieldwork.enums import OrderKind
from portal.fieldwork.orders import cancel_order, get_order, order_visit
from portal.language.phrases import Phrase, phrase
from portal.ledger.balances import balance_of
from portal.policy import requests as settings
from portal.requests.closing import (
    call_off_final_read,
    close_account,
    day_of_final_read,
    is_before_final_read,
)
from portal.requests.enums import QuestionType, RequestKind
from portal.requests.handler import RequestHandler
from portal.requests.kinds import assessment
from portal.requests.questions import Question
from portal.requests.values import Refusal, Wait


class Forfeiture(RequestHandler):
    kind = RequestKind.FORFEITURE
    summary = phrase("End service for good, and have the meter removed.")
    rules: settings.Forfeiture

    @staticmethod
    def rules_in(requests: settings.Requests) -> settings.Forfeiture | None:
        return requests.forfeiture

    def applies(self) -> bool:
        return not self.account.is_prepay

    def refusal(self) -> Refusal | None:
        if any(other.is_in_progress for other in self.others(self.kind)):
            return Refusal(phrase("The removal is already arranged."))
        if self.occupant(OccupantRole.TENANT):
            return Refusal(phrase("A tenant lives there. Report their move-out first."))
        if principal := self.account.attributes.get(assessment.PRINCIPAL):
            amount = dollars(parse_cents(principal))
            return Refusal(phrase("The assessment of %(amount)s must be paid off first.", amount=amount))
        if self.open_items.balance_cents > 0:
            amount = dollars(self.open_items.balance_cents)
            return Refusal(phrase("Everything must be paid first. You owe %(amount)s.", amount=amount))
        return None

    def effect(self) -> list[Phrase]:
        lines = []
        if self.rules.charges_removal:
            lines.append(phrase("We will tell you the cost of removal, which is paid first."))
        lines.append(phrase("We read the meter and remove it. You get a final bill, and the account closes."))
        return lines

    def promise(self) -> Phrase:
        return phrase(
            "I give up this membership. I accept that service here would need a new membership, "
            "at its full price."
        )

    def staff_questions(self) -> list[Question]:
        if self.rules.charges_removal:
            return [Question("removal", phrase("Cost of removal"), QuestionType.MONEY)]
        return []

    def apply(self) -> list[Phrase]:
        cents = self.cents("removal")
        if not cents:
            return [phrase("We will remove the meter.")]
        self.charge("removal", phrase("Removing the service"), cents)
        return [
            phrase("Pay %(amount)s for the removal, and we will remove the meter.", amount=dollars(cents))
        ]

    def may_call_off(self) -> bool:
        return is_before_final_read(self)

    def on_ending(self) -> None:
        call_off_final_read(self)
        self.reverse_charge("removal", phrase("The request was withdrawn"))

    def take_back(self) -> Phrase | None:
        if self.request.order_id is None:
            return None
        order = get_order(self.step, self.request.order_id)
        owed_cents = balance_of(self.step, self.account.id)
        if owed_cents <= 0 or not order.is_open:
            return None
        cancel_order(self.step, order, phrase("The payment for it did not go through."))
        self.request.order_id = None
        return phrase(
            "your payment did not go through. Pay %(amount)s, and we will remove the meter.",
            amount=dollars(owed_cents),
        )

    def follow_up(self) -> Wait | None:
        if self.request.order_id is None:
            if balance_of(self.step, self.account.id) > 0:
                return Wait()
            reason = "The membership is given up. Remove the meter."
            self.request.order_id = order_visit(self.step, self.account, OrderKind.FINAL_READ, reason).id
        day = day_of_final_read(self)
        if day is None:
            return Wait()
        is_closed = close_account(self, day)
        return None if is_closed else Wait()
