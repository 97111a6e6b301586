"""Spreads what remains of a leak bill over monthly installments."""

from datetime import date
from functools import cached_property
from typing import NamedTuple

from portal.accounts.receivers import receives
from portal.billing.tables import Bill
from portal.core.calendar import DAY, add_months
from portal.core.money import dollars
from portal.language.dates import long_date
from portal.language.phrases import Phrase, phrase, phrase_for, plural, sentences
from portal.ledger import books
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.posting import build_entry, entries_caused_by, post
from portal.policy import requests as settings
from portal.requests.enums import OPEN_STATUSES, RequestKind, RequestStatus, YesOrNo
from portal.requests.relief import LeakRelief, arrangement_in_the_way
from portal.requests.tables import Request
from portal.requests.values import Refusal, Stage


class Installment(NamedTuple):
    due_on: date
    cents: int


class Arrangement(LeakRelief):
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
        if refusal := arrangement_in_the_way(self):
            return refusal
        if not self._unpaid_cents:
            return Refusal(phrase("Nothing is left to pay of the leak bill."))
        return None

    def effect(self) -> list[Phrase]:
        first = self._installments[0]
        last = self._installments[-1]
        headline = plural(
            "You pay the remaining %(total)s in %(count)s monthly payment of %(amount)s.",
            "You pay the remaining %(total)s in %(count)s monthly payments of %(amount)s.",
            len(self._installments),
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

    def promise(self) -> Phrase:
        return phrase(
            "I will pay each of these. "
            "I accept that there is no rollover or other extension until all are paid."
        )

    def apply(self) -> list[Phrase]:
        """Take the debt off its bill and put it back with new due dates, as of the day of asking."""
        assert self._bill is not None
        outcome = self.effect()
        moved = build_entry(
            self.step,
            self.account.id,
            self.origin("moved"),
            EntryKind.ARRANGEMENT,
            phrase("Leak bill moved to a payment arrangement"),
            {books.INSTALLMENTS: self._unpaid_cents},
            effective_at=self.asked_at,
        )
        moved.settles_id = self._bill.entry_id
        post(self.step, moved)
        for position, installment in enumerate(self._installments, 1):
            self._post_installment(position, installment)
        self.account.schedule_rules_from(self.asked_at)
        return outcome

    def progress(self) -> list[Stage]:
        stages = []
        for entry in entries_caused_by(self.step, self.account.id, Cause.REQUEST, self.request.id):
            if entry.kind == EntryKind.INSTALLMENT and entry.due_on:
                installment = Installment(entry.due_on, entry.amount_cents)
                stages.append(self._stage_of(installment, self.open_items.unpaid_of(entry.id)))
        return stages

    def _stage_of(self, installment: Installment, unpaid_cents: int) -> Stage:
        label = phrase(
            "%(date)s: %(amount)s", date=long_date(installment.due_on), amount=dollars(installment.cents)
        )
        if not unpaid_cents:
            return Stage(label, phrase_for("installment", "Paid"), is_done=True)
        if self.policy.last_moment_to_pay(installment.due_on) < self.step.now:
            return Stage(label, phrase("%(amount)s overdue", amount=dollars(unpaid_cents)), is_overdue=True)
        return Stage(label, phrase("%(amount)s to pay", amount=dollars(unpaid_cents)))

    def _post_installment(self, position: int, installment: Installment) -> None:
        entry = build_entry(
            self.step,
            self.account.id,
            self.origin(f"part:{position}"),
            EntryKind.INSTALLMENT,
            phrase(
                "Arrangement payment %(number)s of %(total)s", number=position, total=len(self._installments)
            ),
            {books.INSTALLMENTS: -installment.cents},
            working=phrase("due %(date)s", date=long_date(installment.due_on)),
            effective_at=self.asked_at,
            due_on=installment.due_on,
        )
        post(self.step, entry)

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

    @cached_property
    def _installments(self) -> list[Installment]:
        """Each is at least a cent, and the last takes the odd cents."""
        months = min(self.rules.months_for(self._unpaid_cents), self._unpaid_cents)
        regular_cents, odd_cents = divmod(self._unpaid_cents, months)
        *earlier_days, last_day = self._due_dates(months)
        installments = [Installment(day, regular_cents) for day in earlier_days]
        return [*installments, Installment(last_day, regular_cents + odd_cents)]

    def _due_dates(self, months: int) -> list[date]:
        """None is sooner than the leak bill's due date, or than that of a bill dated today."""
        assert self._bill is not None
        first = max(self.policy.due_date(self.step.today), self._bill.due_on)
        days = [first]
        for months_later in range(1, months):
            if self.policy.billing.due_day:
                days.append(self.policy.due_date(days[-1] + DAY))
            else:
                days.append(add_months(first, months_later))
        return days
