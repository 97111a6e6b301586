"""A problem that a member reports, which becomes a work order that they can follow."""

from datetime import datetime

from portal.core.errors import InvalidAnswer
from portal.core.money import dollars
from portal.fieldwork.orders import get_order, order_visit
from portal.language.dates import short_date
from portal.language.phrases import sentence
from portal.ledger.posting import find_entry
from portal.policy import requests as settings
from portal.policy.describe_requests import call_price
from portal.requests.events import OFFICE, record_event
from portal.requests.handler import RequestHandler, Wait
from portal.requests.questions import Question, choice

_PROBLEMS = {
    "no_service": "No service, or weak service",
    "leak": "A leak or a blockage",
    "quality": "Color, taste or smell",
    "meter": "A damaged or frozen meter",
    "read": "The meter read looks wrong",
    "other": "Something else",
}


class Problem(RequestHandler):
    title = "Report a problem"
    summary = "Ask for someone to come out."
    asked_by = ("owner", "tenant")
    one_at_a_time = False
    needs_signature = False
    rules: settings.Problem

    def questions(self) -> list[Question]:
        customer_class = self.policy.classes[self.account.class_key]
        left_out = {"leak", "quality"} if customer_class.unit == "kWh" else set()
        left_out |= set() if customer_class.metered else {"meter", "read"}
        return [
            choice(
                "problem",
                "What is wrong?",
                {key: words for key, words in _PROBLEMS.items() if key not in left_out},
            ),
            Question("what", "Tell us more", "long", "Where it is, and since when."),
            Question("photo", "A photo", "file", is_optional=True),
            choice("indoors", "Will we need to come indoors?"),
            Question("when", "If so, when will an adult be there?", is_optional=True),
        ]

    def effect(self) -> list[str]:
        if self.yes("indoors") and not self.text("when"):
            raise InvalidAnswer("Tell us when an adult will be there. We cannot come in otherwise.", "when")
        cost = call_price(self.rules) if self.text("problem") != "read" else ""
        return [
            "We will send someone, and tell you when.",
            cost or "There is no charge for the visit.",
            "If the fault is on your side, you pay for any parts.",
        ]

    def promise(self) -> str:
        return "If life or property is in danger, phone us as well."

    def deadline(self) -> datetime:
        return self.at

    def apply(self) -> list[str]:
        entry = f" Indoors: an adult is there {self.text('when')}." if self.yes("indoors") else ""
        reason = f"{_PROBLEMS[self.text('problem')]}: {sentence(self.text('what'))}{entry}"
        order = order_visit(
            self.step, self.account, "reread" if self.text("problem") == "read" else "service_call", reason
        )
        self.request.order_id = order.id
        return ["We have opened a work order, and will tell you when we are coming."]

    def follow_up(self) -> Wait | None:
        if (news := self._news()) and news != self.request.notes.get("told"):
            self.note(told=news)
            record_event(self, OFFICE, sentence(news), news)
        return Wait() if get_order(self.step, self.request.order_id or 0).status == "open" else None

    def progress(self) -> list[tuple[str, str]]:
        order = get_order(self.step, self.request.order_id or 0)
        state = {
            "open": "Scheduled" if order.scheduled_on else "Open",
            "done": "Done",
            "cancelled": "Canceled",
        }
        return [(sentence(self._news() or "we have not set a day yet"), state[order.status])]

    def _news(self) -> str:
        order = get_order(self.step, self.request.order_id or 0)
        if order.status == "open":
            when = (
                f"{short_date(order.scheduled_on)}, {order.appointment}".rstrip(", ")
                if order.scheduled_on
                else ""
            )
            return when and f"we are coming on {when}."
        if order.status == "cancelled":
            return f"the visit is canceled. {order.outcome}"
        charge = find_entry(self.step, f"order:{order.id}")
        cost = (
            f"{dollars(charge.amount_cents)} is added to your next bill." if charge else "There is no charge."
        )
        return f"the work is done. {cost} {order.outcome}".strip()
