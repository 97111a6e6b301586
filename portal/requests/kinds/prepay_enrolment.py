"""Moves an account to prepay."""

from collections.abc import Iterator
from functools import cached_property

from portal.core.money import dollars
from portal.core.wording import number
from portal.identity.scope import logins_of
from portal.ledger.balances import balance_of
from portal.ledger.deposits import deposit_held
from portal.messaging.consent import consents_of
from portal.payments.autopay.mandates import autopay_on
from portal.policy import requests as settings
from portal.policy.describe_deadlines import prepay_terms
from portal.prepay.terms import enroll, move_debt, terms_of
from portal.requests.handler import Refusal, RequestHandler
from portal.requests.questions import Question, choice
from portal.servicing.account_rules import process_new_usage


class PrepayEnrollment(RequestHandler):
    title = "Switch to prepay"
    summary = "Pay ahead as you go, with no monthly bill and no deposit."
    staff_may_waive = True
    rules: settings.PrepayEnrollment

    def applies(self) -> bool:
        return self.account.plan == "standard" and bool(
            self.policy.prepay and self.account.class_key in self.policy.prepay.classes
        )

    def refusal(self) -> Refusal | None:
        if self.account.status != "active":
            return Refusal("Service must be on. Pay what restores it first.")
        waived = self.request.notes.get("waived", "").split()
        unmet = [words for name, words in self._unmet() if name not in waived]
        return Refusal(unmet[0], may_be_waived=True) if unmet else None

    def waive(self, reason: str) -> None:
        super().waive(reason)
        self.note(
            waived=" ".join(name for name, _ in self._unmet() if reason),
            waived_debt=self._debt if reason else 0,
        )

    def effect(self) -> list[str]:
        terms, deposit = terms_of(self.policy), deposit_held(self.step, self.account.id)
        share = (
            f"Your {dollars(self._debt)} debt is set aside, "
            f"and {number(terms.arrangement_percent)}% of each payment goes to it."
        )
        return [
            (
                "Prepay starts when this is approved. Add credit before then: "
                "with none, service is disconnected."
            ),
            *([f"Your {dollars(deposit)} deposit goes to your balance."] if deposit else []),
            *([share] if self._debt else []),
            *prepay_terms(self.policy),
        ]

    def promise(self) -> str:
        return (
            "I choose prepay. I accept that illness and weather do not delay a disconnection, "
            "and that credit is not refunded while I am on it."
        )

    def staff_questions(self) -> list[Question]:
        return [
            choice(
                "suits",
                f"Is it a single-phase service of at most {self.rules.most_amps} A, with remote disconnect?",
            )
        ]

    def apply(self) -> list[str]:
        debt = self._debt
        enroll(self.step, self.account, self.key_for("enrolled"))
        move_debt(self.step, self.account.id, self.key_for("debt"), debt)
        self.note(**({"debt": debt} if debt else {}))
        process_new_usage(self.step, [self.account])
        cents = -balance_of(self.step, self.account.id)
        return [
            f"You are on prepay, with {dollars(cents)} of credit."
            if cents > 0
            else "You are on prepay. Add credit now to keep service on."
        ]

    def _unmet(self) -> Iterator[tuple[str, str]]:
        terms, asker = terms_of(self.policy), self.request.occupancy
        most = terms.arrangement_most if terms.arrangement_percent else 0
        if self._debt > int(self.request.notes.get("waived_debt", 0)):  # A waiver covers no later debt.
            owed, name = f"You would owe {dollars(self._debt)}.", f"debt:{self._debt}"
            if self._debt > most:
                yield name, f"{owed} At most {dollars(most)} can be carried over."
            elif any("debt" in each.notes for each in self.others("prepay_enrolment")):
                yield name, f"{owed} A debt can be carried over only once."
        if asker and not logins_of(self.step, [asker]):
            yield "login", "Prepay needs online access."
        if asker and not (asker.person.email or consents_of(self.step, [asker.person_id])):
            yield "alerts", "Prepay needs an email address or a mobile phone, for its alerts."
        if autopay_on(self.step, self.account.id):
            yield "autopay", "Prepay cannot be used with autopay. Turn autopay off first."
        if self.text("suits") == "no":
            yield "service", "The service does not suit prepay."

    @cached_property
    def _debt(self) -> int:
        return max(self.standing.balance_cents - deposit_held(self.step, self.account.id), 0)
