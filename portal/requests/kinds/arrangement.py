"""Spreads what remains of a leak bill over monthly installments."""

from functools import cached_property

from portal.accounts.receivers import receives
from portal.billing.tables import Bill
from portal.core.money import dollars
from portal.language.dates import long_date
from portal.language.phrases import Phrase, phrase, plural, sentences
from portal.ledger.plans import Schedule, equal_parts, monthly_from
from portal.policy import requests as settings
from portal.requests.enums import OPEN_STATUSES, RequestKind, RequestStatus, YesOrNo
from portal.requests.kinds.rollover import rollover_in_the_way
from portal.requests.plan_offers import PlanOffer
from portal.requests.relief import LeakRelief, arrangement_in_the_way
from portal.requests.tables import Request
from portal.requests.values import Refusal
from portal.servicing.payment_plans import start_plan


class Arrangement(LeakRelief, PlanOffer):
    kind = RequestKind.ARRANGEMENT
    summary = phrase("Pay the rest of a leak bill month by month.")
    rules: settings.Arrangement

    @staticmethod
    def rules_in(requests: settings.Requests) -> settings.Arrangement | None:
        return requests.arrangement

    def applies(self) -> bool:
        if self.account.is_prepay:
            return False
        return bool(self.others(RequestKind.LEAK_ADJUSTMENT, [RequestStatus.APPROVED, *OPEN_STATUSES]))

    def refusal(self) -> Refusal | None:
        if self._adjustment is None or self._bill is None:
            return Refusal(phrase("This follows a leak adjustment, once that is approved."))
        if self._adjustment.answers.get("may_spread") != YesOrNo.YES:
            return Refusal(phrase("On the leak adjustment, the owner did not allow monthly payments."))
        if refusal := arrangement_in_the_way(self) or rollover_in_the_way(self):
            return refusal
        if not self._unpaid_cents:
            return Refusal(phrase("Nothing is left to pay of the leak bill."))
        return None

    def effect(self) -> list[Phrase]:
        first = self.payments.installments[0]
        last = self.payments.installments[-1]
        headline = plural(
            "You pay the remaining %(total)s in %(count)s monthly payment of %(amount)s.",
            "You pay the remaining %(total)s in %(count)s monthly payments of %(amount)s.",
            len(self.payments.installments),
            total=dollars(self._unpaid_cents),
            amount=dollars(first.cents),
        )
        if last.cents != first.cents:
            headline = sentences(headline, phrase("The last is %(amount)s.", amount=dollars(last.cents)))
        return [
            headline,
            phrase(
                "The first is due %(first)s, and the last %(last)s.",
                first=long_date(first.due_on),
                last=long_date(last.due_on),
            ),
            phrase("Each is on top of that month's bill. One that is missed is overdue, like a bill."),
        ]

    def apply(self) -> list[Phrase]:
        """Take the debt off its bill and put it back with new due dates, as of the day of asking."""
        assert self._bill is not None
        outcome = self.effect()
        debt = {self._bill.entry_id: self._unpaid_cents}
        start_plan(self.step, self.account, self.plan_origin, debt, self.payments, as_of=self.asked_at)
        return outcome

    def held_bill(self) -> Bill | None:
        return self._bill

    @cached_property
    def payments(self) -> Schedule:
        """None is due sooner than the leak bill, or than a bill dated today."""
        assert self._bill is not None
        first_due_on = max(self.policy.due_date(self.step.today), self._bill.due_on)
        parts = equal_parts(self._unpaid_cents, self.rules.months_for(self._unpaid_cents))
        return Schedule(monthly_from(self.policy, first_due_on, parts))

    @cached_property
    def _adjustment(self) -> Request | None:
        """The latest leak adjustment that was approved."""
        adjustments = self.others(RequestKind.LEAK_ADJUSTMENT)
        return adjustments[-1] if adjustments else None

    @cached_property
    def _bill(self) -> Bill | None:
        """The leak bill, unless it is from before the asker's time."""
        asker = self.request.occupancy
        if self._adjustment is None or asker is None:
            return None
        bill = self.step.db.get_one(Bill, int(self._adjustment.answers["bill"]))
        return bill if receives(asker, bill) else None

    @cached_property
    def _unpaid_cents(self) -> int:
        return self.open_items.unpaid_of(self._bill.entry_id) if self._bill else 0
