"""A credit for part of the usage that a repaired leak caused."""

from fractions import Fraction
from functools import cached_property

from portal.billing.rerating import cost_of
from portal.billing.statement import statement_of
from portal.billing.tables import Bill
from portal.billing.upgrades import reconsider_upgrade
from portal.core.calendar import add_months
from portal.core.money import dollars, price, to_cents
from portal.core.wording import number
from portal.fieldwork.orders import cancel_visit, open_orders
from portal.fieldwork.shutoffs import end_shutoff
from portal.language.dates import long_date
from portal.ledger.balances import open_items_of
from portal.ledger.posting import post_credit
from portal.metering.history import baseline, periods_by_account
from portal.metering.tables import UsagePeriod
from portal.policy import requests as settings
from portal.requests.extensions import LeakRelief
from portal.requests.handler import Party, Refusal
from portal.requests.questions import Question, choice

_MAY_SPREAD = choice(
    "may_spread",
    "Do you allow the rest of this bill to be paid monthly?",
    hint="With no, neither you nor a tenant can have a payment arrangement for it.",
)


class LeakAdjustment(LeakRelief):
    title = "Leak adjustment"
    summary = "Get a credit on a high bill, once the leak is repaired."
    asked_by = ("owner", "tenant")
    rules: settings.LeakAdjustment

    def applies(self) -> bool:
        return self.policy.classes[self.account.class_key].unit != "kWh" and self.account.plan == "standard"

    def refusal(self) -> Refusal | None:
        for earlier in self.others("leak_adjustment")[-1:]:
            last = self.calendar.day_of(earlier.submitted_at or self.at)
            if (again := add_months(last, self.rules.once_in_months)) > self.day_asked:
                months = self.rules.once_in_months
                return Refusal(
                    f"There can be one in {months} months, and this account had one on {long_date(last)}.",
                    again,
                )
        if self.request.status != "draft" and self.text("bill") not in self._leaks:
            return Refusal("That bill no longer qualifies.")
        if not self._leaks:
            return Refusal(
                f"No bill of the last {self.rules.within_months} months is above your usual usage."
            )
        return None

    def questions(self) -> list[Question]:
        bills = {
            key: f"{long_date(bill.dated_on)}: {number(period.used)} {bill.unit}, for a credit of "
            + dollars(self._worked_out(bill, period, usual)[0])
            for key, (bill, period, usual) in self._leaks.items()
        }
        return [
            choice("bill", "Which bill had the leak?", bills),
            Question("what", "What leaked, and how was it repaired?", "long"),
            Question("repaired_on", "When was it repaired?", "date"),
            Question(
                "proof",
                "Proof of the repair",
                "file",
                "A receipt for parts or labor, or a photo of the repair.",
            ),
            *([_MAY_SPREAD] if self.role == "owner" and self.policy.requests.arrangement else []),
        ]

    def effect(self) -> list[str]:
        bill, period, usual = self._leaks[self.text("bill")]
        self.day("repaired_on", period.starts_on, self.day_asked)
        cents, working = self._credit()
        unpaid = self.standing.unpaid_of(bill.entry_id)
        source = "the same month last year" if self._last_year(period) else "the average of earlier bills"
        return [
            f"You get a credit of {dollars(cents)} on the bill of {long_date(bill.dated_on)}.",
            (
                f"You used {number(period.used)} {bill.unit}. "
                f"Your usual is {number(usual, 0 if usual > 100 else 1)}, {source}."
            ),
            working,
            f"That leaves {dollars(unpaid - cents)} of the bill to pay."
            if unpaid >= cents
            else f"{dollars(cents - unpaid)} of it goes toward your other bills.",
        ]

    def promise(self) -> str:
        return (
            "The leak is repaired. I accept that this account can have no other leak "
            f"adjustment for {self.rules.once_in_months} months."
        )

    def cosigner(self) -> Party | None:
        other = self.occupant("tenant" if self.role == "owner" else "owner")
        _, period, _ = self._leaks[self.text("bill")]
        return Party(other.role, other) if other and other.sees_period_from(period.starts_on) else None

    def cosigner_questions(self) -> list[Question]:
        return [_MAY_SPREAD] if self.role == "tenant" and self.policy.requests.arrangement else []

    def apply(self) -> list[str]:
        """The credit counts from the day it was asked for, so that the office's delay costs no penalty."""
        (bill, period, _), (cents, _) = self._leaks[self.text("bill")], self._credit()
        words = (
            f"Leak adjustment: {number(period.used)} {bill.unit} on the bill of {long_date(bill.dated_on)}"
        )
        post_credit(self.step, bill.entry, self.key_for("credit"), words, cents, self.at)
        self.account.schedule_rules_from(self.at)
        period.is_leak = True
        for order in open_orders(self.step, self.account.id):
            if order.kind == "leak_check" and order.opened_at <= self.at:
                cancel_visit(self.step, order, "The repair has been proved.")
        end_shutoff(self.step, self.account, "leak", "The repair has been proved.", self.key_for("on"))
        self.step.db.flush()
        left = open_items_of(self.step, self.account.id).unpaid_of(bill.entry_id)
        lines = [f"You have a credit of {dollars(cents)}.", f"{dollars(left)} of that bill is left to pay."]
        if left and self.yes("may_spread"):
            lines.append("To pay it monthly, ask for a payment arrangement.")
        return [*lines, *filter(None, [reconsider_upgrade(self.step, self.account, bill)])]

    @cached_property
    def _periods(self) -> list[UsagePeriod]:
        return periods_by_account(self.step, [self.account.id])[self.account.id]

    @cached_property
    def _leaks(self) -> dict[str, tuple[Bill, UsagePeriod, Fraction]]:
        """The bills that could have had one, newest first, with their highest period and the usual."""
        found, since = {}, add_months(self.day_asked, -self.rules.within_months)
        for bill in statement_of(self.step, self.account.id, self.request.occupancy).bills:
            if bill.dated_on >= since and bill.periods and not any(each.is_leak for each in bill.periods):
                period = max(bill.periods, key=lambda each: each.used)
                earlier = [
                    each
                    for each in self._periods
                    if each.position == period.position and each.ends_on < period.ends_on
                ]
                usual = baseline(self._last_year(period) or earlier, self.policy.reads)
                if usual is not None and self._worked_out(bill, period, usual)[0] > 0:
                    found[str(bill.id)] = (bill, period, usual)
        return found

    def _last_year(self, period: UsagePeriod) -> list[UsagePeriod]:
        month = add_months(period.ends_on, -12, 1) if self.rules.baseline == "last_year" else None
        same = (each for each in self._periods if each.position == period.position and not each.is_leak)
        return [each for each in same if each.ends_on.replace(day=1) == month]

    def _credit(self) -> tuple[int, str]:
        return self._worked_out(*self._leaks[self.text("bill")])

    def _worked_out(self, bill: Bill, period: UsagePeriod, usual: Fraction) -> tuple[int, str]:
        rules, excess = self.rules, max(Fraction(period.used) - usual, Fraction(0))
        places = 0 if excess > 100 else 1
        full = cost_of(self.step, self.account, bill, period, period.used)
        if rules.excess_price is None:
            forgiven = excess * Fraction(rules.percent_forgiven or 0) / 100
            cents = full - cost_of(self.step, self.account, bill, period, Fraction(period.used) - forgiven)
            how = f"{number(rules.percent_forgiven or 0)}% of the extra {number(excess, places)} taken off"
        else:
            extra = to_cents(excess * Fraction(rules.excess_price) / Fraction(rules.per))
            cents = full - cost_of(self.step, self.account, bill, period, usual) - extra if excess else 0
            how = f"the extra {number(excess, places)} at {price(rules.excess_price)} per {number(rules.per)}"
        total = bill.total_cents
        return cents, f"The bill was {dollars(total)}. With {how}, it would be {dollars(total - cents)}."
