"""A breach of watering or rationing rules: a warning, or a fee that service waits on."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time

from portal.accounts.enums import ShutoffCause
from portal.core.calendar import DAY, MICROSECOND, add_months
from portal.core.money import dollars
from portal.core.parsing import parse_date
from portal.fieldwork.shutoffs import end_shutoff, shut_off
from portal.language.dates import long_date, ordinal
from portal.language.phrases import BLANK, Phrase, phrase, policy_label, sentences
from portal.ledger.balances import open_items_of
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.posting import build_charge, entries_caused_by, post
from portal.policy import requests as settings
from portal.requests.enums import QuestionType, RequestKind
from portal.requests.questions import PHOTO, Question
from portal.requests.staff_action import StaffAction
from portal.requests.state import StoredState
from portal.requests.tables import Request
from portal.requests.values import Wait


@dataclass(frozen=True)
class ViolationState:
    pay_by: datetime | None = None  # None if service goes off at once, or if it was only a warning.
    reconnect_fee_cents: int = 0
    was_shut_off: bool = False


class Violation(StaffAction):
    kind = RequestKind.VIOLATION
    is_personal = True
    summary = "Record a verified breach of watering or rationing rules."
    rules: settings.Violation
    state = StoredState(ViolationState)

    @staticmethod
    def rules_in(requests: settings.Requests) -> settings.Violation | None:
        return requests.violation

    def questions(self) -> list[Question]:
        return [
            Question("seen_on", phrase("When was it seen?"), QuestionType.DATE, default=str(self.step.today)),
            Question("what", phrase("What was seen?"), QuestionType.LONG_TEXT),
            PHOTO,
        ]

    def effect(self) -> list[Phrase]:
        rules = self.rules
        which = phrase(
            "%(violation)s, the %(nth)s in 12 months.",
            violation=policy_label(rules.label),
            nth=ordinal(self._count_earlier() + 1),
        )
        if self._is_a_warning:
            warning = phrase(
                "This is a warning. After %(number)s, each costs %(amount)s.",
                number=rules.free_in_12_months,
                amount=dollars(rules.fee),
            )
            return [sentences(which, warning)]
        fee = phrase("The fee is %(amount)s.", amount=dollars(rules.fee))
        return [sentences(which, fee, self._describe_shutoff())]

    def about_day(self) -> date:
        return self._seen_on

    def apply(self) -> list[Phrase]:
        rules = self.rules
        if not self._is_a_warning:
            self._post_fee(
                "fee", policy_label(rules.label), rules.fee, self._last_day, long_date(self._seen_on)
            )
            pay_by = self.calendar.at(self._last_day, time.max) if rules.days_to_pay else None
            self.state = ViolationState(pay_by, reconnect_fee_cents=rules.reconnect_fee)
        return self.request.effect

    def follow_up(self) -> Wait | None:
        state = self.state
        if not self._cents_to_pay(self.request):
            if state.was_shut_off and not self._is_off_for_another():
                reason = "The violation is paid."
                end_shutoff(self.step, self.account, ShutoffCause.VIOLATION, reason, self.key_for("on"))
            return None
        if state.pay_by and self.step.now <= state.pay_by:
            return Wait(state.pay_by + MICROSECOND)
        if not state.was_shut_off:
            self._shut_off()
        return Wait()

    def _describe_shutoff(self) -> Phrase:
        rules = self.rules
        day = long_date(self._last_day)
        more = dollars(rules.reconnect_fee)
        if rules.days_to_pay and rules.reconnect_fee:
            return phrase(
                "If it is not paid by %(date)s, service is off until it is paid, "
                "with %(amount)s more to reconnect.",
                date=day,
                amount=more,
            )
        if rules.days_to_pay:
            return phrase("If it is not paid by %(date)s, service is off until it is paid.", date=day)
        if rules.reconnect_fee:
            return phrase("Service is off until it is paid, with %(amount)s more to reconnect.", amount=more)
        return phrase("Service is off until it is paid.")

    def _shut_off(self) -> None:
        self.state = replace(self.state, was_shut_off=True)
        if ShutoffCause.VIOLATION not in self.account.shutoffs:
            description = phrase("Reconnect fee after a violation")
            self._post_fee("reconnect", description, self.state.reconnect_fee_cents, self.step.today)
        explanation = phrase(
            "Service is off for an unpaid violation. Paying %(amount)s restores it.",
            amount=dollars(self._cents_to_pay(self.request)),
        )
        shut_off(self.step, self.account, ShutoffCause.VIOLATION, explanation, self.key_for("off"))

    def _post_fee(
        self, purpose: str, description: Phrase, cents: int, due_on: date, working: Phrase = BLANK
    ) -> None:
        """Give the fee a due date of its own, so that a payment settles it before any later bill."""
        if not cents:
            return
        entry = build_charge(
            self.step,
            self.account.id,
            self.origin(purpose),
            EntryKind.CHARGE,
            description,
            cents,
            "violations",
            self.step.now,
            working=working,
        )
        entry.due_on = due_on
        post(self.step, entry)

    def _cents_to_pay(self, violation: Request) -> int:
        """Return what clears a violation's fees. A payment settles earlier charges first, so those count."""
        fees = entries_caused_by(self.step, self.account.id, Cause.REQUEST, violation.id)
        fee_ids = {fee.id for fee in fees}
        return open_items_of(self.step, self.account.id).cents_to_clear(
            lambda charge: charge.entry.id in fee_ids
        )

    def _is_off_for_another(self) -> bool:
        return any(
            Violation.state.of(other).was_shut_off and self._cents_to_pay(other)
            for other in self.others(self.kind)
        )

    def _count_earlier(self) -> int:
        """Count the account's other violations since 12 months before this one."""
        since = add_months(self._seen_on, -12)
        days_seen = [parse_date(other.answers["seen_on"]) for other in self.others(self.kind)]
        return len([day for day in days_seen if day > since])

    @property
    def _is_a_warning(self) -> bool:
        return self._count_earlier() < self.rules.free_in_12_months

    @property
    def _seen_on(self) -> date:
        return self.day("seen_on", add_months(self.day_asked, -3), self.day_asked)

    @property
    def _last_day(self) -> date:
        return self.day_asked + DAY * self.rules.days_to_pay
