"""Spreads what remains of a leak bill over monthly installments."""

from datetime import date
from functools import cached_property

from portal.billing.tables import Bill
from portal.core.calendar import DAY, add_months
from portal.core.money import dollars
from portal.core.wording import count
from portal.language.dates import long_date
from portal.ledger import books
from portal.ledger.balances import entries_of
from portal.ledger.posting import build_entry, post
from portal.policy import requests as settings
from portal.requests.extensions import LeakRelief, arrangement_in_the_way
from portal.requests.handler import Refusal
from portal.requests.tables import OPEN


class Arrangement(LeakRelief):
    title = "Payment arrangement"
    summary = "Pay the rest of a leak bill month by month."
    asked_by = ("owner", "tenant")
    rules: settings.Arrangement

    def applies(self) -> bool:
        return self.account.plan == "standard" and bool(self.others("leak_adjustment", "approved", *OPEN))

    def refusal(self) -> Refusal | None:
        if self._bill is None:
            return Refusal("This follows a leak adjustment, once that is approved.")
        if self.others("leak_adjustment")[-1].answers.get("may_spread") != "yes":
            return Refusal("On the leak adjustment, the owner did not allow monthly payments.")
        if not self._cents:
            return arrangement_in_the_way(self) or Refusal("Nothing is left to pay of the leak bill.")
        return arrangement_in_the_way(self)

    def effect(self) -> list[str]:
        (first, each), *_, (last, odd) = [*self._schedule, *self._schedule[-1:]]
        ending = f" The last is {dollars(odd)}." if odd != each else ""
        return [
            (
                f"You pay the remaining {dollars(self._cents)} in "
                f"{count(len(self._schedule), 'monthly payment')} of {dollars(each)}.{ending}"
            ),
            f"The first is due {long_date(first)}, and the last {long_date(last)}.",
            "Each is on top of that month's bill. One that is missed is overdue, like a bill.",
        ]

    def promise(self) -> str:
        return (
            "I will pay each of these. I accept that there is no rollover "
            "or other extension until all are paid."
        )

    def apply(self) -> list[str]:
        """Takes the debt off its bill and puts it back with new due dates, as of the day of asking."""
        assert self._bill is not None
        step, account_id, lines = self.step, self.account.id, self.effect()
        words, against = "Leak bill moved to a payment arrangement", {books.INSTALLMENTS: self._cents}
        moved = build_entry(
            step, account_id, self.key_for("moved"), "arrangement", words, against, effective_at=self.at
        )
        moved.settles_id = self._bill.entry_id
        post(step, moved)
        for n, (due_on, cents) in enumerate(self._schedule, 1):
            words = f"Arrangement payment {n} of {len(self._schedule)}: due {long_date(due_on)}"
            against = {books.INSTALLMENTS: -cents}
            post(
                step,
                build_entry(
                    step,
                    account_id,
                    self.key_for(f"part:{n}"),
                    "instalment",
                    words,
                    against,
                    effective_at=self.at,
                    due_on=due_on,
                ),
            )
        self.account.schedule_rules_from(self.at)
        return lines

    def progress(self) -> list[tuple[str, str]]:
        rows = []
        for entry in entries_of(self.step, self.account.id):
            if entry.key.startswith(self.key_for("part:")) and entry.due_on:
                unpaid = self.standing.unpaid_of(entry.id)
                is_late = self.policy.last_moment_to_pay(entry.due_on) < self.step.now
                state = "Paid" if not unpaid else f"{dollars(unpaid)} {'overdue' if is_late else 'to pay'}"
                rows.append((f"{long_date(entry.due_on)}: {dollars(entry.amount_cents)}", state))
        return rows

    @cached_property
    def _bill(self) -> Bill | None:
        leaks = self.others("leak_adjustment")
        bill = self.step.db.get_one(Bill, int(leaks[-1].answers["bill"])) if leaks else None
        asker = self.request.occupancy
        return bill if bill and asker and asker.sees_period_from(bill.starts_on) else None

    @cached_property
    def _cents(self) -> int:
        return self.standing.unpaid_of(self._bill.entry_id) if self._bill else 0

    @cached_property
    def _schedule(self) -> list[tuple[date, int]]:
        """The last takes the odd cents. None falls due sooner than the bill, or than one of today would."""
        assert self._bill is not None
        months = min(
            next(term.months for term in self.rules.terms if self._cents <= (term.up_to or self._cents)),
            self._cents,
        )
        days = [max(self.policy.due_date(self.step.today), self._bill.due_on)]
        while len(days) < months:
            days.append(
                self.policy.due_date(days[-1] + DAY)
                if self.policy.billing.due_day
                else add_months(days[0], len(days))
            )
        each = self._cents // months
        return list(zip(days, [*[each] * (months - 1), self._cents - each * (months - 1)], strict=True))
