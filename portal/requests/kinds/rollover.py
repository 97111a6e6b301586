"""Moves this month's cutoff to next month's."""

from datetime import date, datetime, time
from functools import cached_property

from portal.core.calendar import DAY, MICROSECOND
from portal.core.money import dollars
from portal.core.wording import count
from portal.language.dates import short_date
from portal.ledger.allocation import BILL_KINDS, OpenCharge
from portal.payments.limits import limits_on
from portal.policy import requests as settings
from portal.requests.extensions import arrangement_in_the_way, keep_hold
from portal.requests.handler import Refusal, RequestHandler
from portal.servicing.account_rules import forecast_of


class Rollover(RequestHandler):
    title = "Payment rollover"
    summary = "Move this month's shut-off date to next month."
    asked_by = ("owner", "tenant")
    holds_once = False  # Its own conditions see to that.
    rules: settings.Rollover

    def applies(self) -> bool:
        return self.account.plan == "standard"

    def refusal(self) -> Refusal | None:
        earlier = self.others("rollover")
        if self._left_this_year() < 0:
            used = f"This account has had its {count(self.rules.most_a_year, 'rollover')} for this year."
            return Refusal(used, date(self.day_asked.year + 1, 1, 1))
        if earlier and (ends := datetime.fromisoformat(earlier[-1].notes["pay_by"])) >= self.at:
            return Refusal(
                f"A rollover is open until {short_date(self.calendar.day_of(ends))}.",
                self.calendar.day_of(ends) + DAY,
            )
        if self.account.status != "active":
            return Refusal("The shut-off date has passed. Paying what is overdue restores service.")
        for limit in limits_on(self.step, self.account.id, self.at):
            if limit.kind == "cash_only":
                return Refusal("An account that must pay in cash cannot have a rollover.", limit.ends_on)
        if not self._bills:
            return Refusal("Nothing is due before the next shut-off date, so there is nothing to roll over.")
        if len(self._bills) > 1 or any(each.entry.kind == "fee" for each in self._charges):
            return Refusal("Only one bill and its penalty can be rolled over. Pay the rest first.")
        if self._next_cutoff(self.policy.last_moment_to_pay(min(self._bills))) < self.at:
            return Refusal(
                "A rollover must be asked for by the bill's first shut-off date, which has passed."
            )
        return arrangement_in_the_way(self)

    def effect(self) -> list[str]:
        coming = forecast_of(self.step, self.account).coming
        penalty = sum(
            each.fee_cents for each in coming if each.kind == "late" and each.deadline <= self._cutoff
        )
        cents, left = sum(each.unpaid_cents for each in self._charges) + penalty, self._left_this_year()
        includes = (
            f" That includes the {dollars(penalty)} penalty for paying after the due date." if penalty else ""
        )
        return [
            f"Your shut-off date moves from {self._show(self._cutoff)} to {self._show(self._pay_by)}.",
            f"By then you must pay {dollars(cents)} and your next bill.{includes}",
            "You can pay in parts. Late penalties still apply.",
            f"After this one, you have {count(left, 'rollover')} left this year.",
        ]

    def promise(self) -> str:
        return (
            "I accept that if both bills are not paid by then, service is shut off, "
            "with its fees, and there is no further extension."
        )

    def deadline(self) -> datetime:
        return self._cutoff

    def hold_until(self) -> datetime:
        """If nobody ever decides, the date works out the same as if it had been approved."""
        day = self.calendar.day_of(self._pay_by) - DAY * self.policy.delinquency.days_after_hold
        return self.calendar.at(day, time.max)

    def apply(self) -> list[str]:
        keep_hold(self, self._cutoff)
        self.note(pay_by=self._pay_by.isoformat())
        return [
            f"Your shut-off date is now {self._show(self._pay_by)}.",
            *self.request.effect.splitlines()[1:3],
        ]

    @cached_property
    def _cutoff(self) -> datetime:
        return self._next_cutoff(self.at)

    @property
    def _pay_by(self) -> datetime:
        return self._next_cutoff(self._cutoff + MICROSECOND)

    @cached_property
    def _charges(self) -> list[OpenCharge]:
        return self.standing.overdue(self.policy, self._cutoff + MICROSECOND)

    @property
    def _bills(self) -> set[date]:
        """The due dates of what is unpaid. A penalty that is left alone stands for its bill."""
        bills = {each.due_on for each in self._charges if each.due_on and each.entry.kind in BILL_KINDS}
        return bills or {each.due_on for each in self._charges if each.due_on}

    def _next_cutoff(self, after: datetime) -> datetime:
        rule = self.policy.delinquency.cutoff
        assert rule and rule.day
        return self.calendar.next_monthly(after, rule.day, rule.time)

    def _left_this_year(self) -> int:
        years = [self.calendar.day_of(each.submitted_at or self.at).year for each in self.others("rollover")]
        return self.rules.most_a_year - years.count(self.day_asked.year) - 1

    def _show(self, moment: datetime) -> str:
        return self.calendar.show_deadline(moment)
