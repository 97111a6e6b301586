"""A new connection: the application, its payment, the meter, and the wait for septic approval."""

from datetime import date, datetime, time
from functools import cached_property

from sqlalchemy import select

from portal.accounts.lookup import open_account_at
from portal.accounts.tables import Premises
from portal.core.calendar import DAY, MICROSECOND
from portal.core.errors import InvalidAnswer
from portal.core.money import dollars
from portal.core.parsing import clean_text
from portal.fieldwork.orders import order_visit
from portal.fieldwork.shutoffs import shut_off
from portal.language.dates import long_date, short_date
from portal.language.phrases import sentence
from portal.ledger.balances import balance_of
from portal.ledger.posting import find_entry, reverse
from portal.policy import requests as settings
from portal.requests.applicants import (
    ADDRESS,
    BUSINESS,
    PROOF_OF_OWNERSHIP,
    Application,
)
from portal.requests.closing import day_of_final_read
from portal.requests.events import OFFICE, record_event
from portal.requests.handler import Wait
from portal.requests.questions import Question, choice
from portal.requests.tables import OPEN, Request

_KEYED_WITHIN_DAYS = 30
_PARCEL = [
    Question("parcel_id", "Parcel id", hint="One service belongs to one parcel, and cannot move to another."),
    choice("easement", "Do you grant the district an easement, if it needs one?"),
    choice(
        "well", "Is there a private well?", {"none": "No", "used": "Yes, in use", "unused": "Yes, not in use"}
    ),
]


class Membership(Application):
    title = "New membership"
    summary = "Apply for a new connection and meter."
    rules: settings.Membership

    def questions(self) -> list[Question]:
        classes = {key: self.policy.classes[key].name for key in self.rules.classes}
        business = [
            *BUSINESS,
            Question("use", "For a business: what it does, and its usage in a month", is_optional=True),
        ]
        return [
            ADDRESS,
            Question("where", "Cross streets, or how to find it", is_optional=True),
            *(_PARCEL if self.rules.needs_parcel else []),
            choice(
                "class",
                "What is it for?",
                classes,
                "Each dwelling needs a membership and a meter of its own.",
            ),
            *self.about_you(),
            Question("emergency", "Emergency contact and phone", is_optional=True),
            *PROOF_OF_OWNERSHIP,
            *(business if self.rules.business_class else []),
        ]

    def effect(self) -> list[str]:
        self._check_is_unserved()
        rules, name, quote = self.rules, self.policy.classes[self._class_key].name.lower(), self._quote
        what = f"A {name} membership for {self.text('address')}"
        lines = [
            f"{what} is {dollars(self._price)}." if self._price else f"{what}.",
            "A bore or line extension costs extra.",
        ]
        lines = [f"{what} is {dollars(quote)}, as quoted."] if quote else lines
        if rules.engineering_fee:
            lines.append(
                f"You pay the {dollars(rules.engineering_fee)} engineering fee now. "
                "It counts toward the price, and is not refunded."
            )
        lines.append(
            f"Review takes up to {rules.review_days} days, and the answer may be no. The rest is due "
            f"{rules.pay_within_days} days after approval, or the application is canceled."
        )
        lines.append("The monthly minimum starts when the meter is set.")
        return lines + (
            [f"Septic approval is due {rules.septic_days} days after that, or the meter is locked."]
            if rules.septic_days
            else []
        )

    def promise(self) -> str:
        return "I own this property, what I have given here is true, and I accept the district's rules."

    def deadline(self) -> datetime:
        return self.calendar.at(self.day_asked + DAY * self.rules.review_days, time.max)

    def on_signing(self) -> None:
        """The account exists from now, so that the fee can be paid like any other."""
        super().on_signing()
        facts = {
            each.label: each.show(self.text(each.name)) for each in _PARCEL[1:] if self.rules.needs_parcel
        }
        self.open_account(
            Premises(address=self.text("address"), parcel_id=self.text("parcel_id"), facts=facts),
            self._class_key,
            "applied",
        )
        self.move_in("owner", None)
        self.note(
            price=self._quote or self._price, is_quoted=int(bool(self._quote)), fee=self.rules.engineering_fee
        )
        self.charge(
            "engineering", "Engineering fee for a new membership", self.rules.engineering_fee, "memberships"
        )

    def on_ending(self) -> None:
        if (fee := find_entry(self.step, self.key_for("engineering"))) and self.standing.unpaid_of(
            fee.id
        ) == fee.amount_cents:
            reverse(self.step, fee, "The application ended before the fee was paid")
        self.account.status = "closed"

    def staff_questions(self) -> list[Question]:
        extra = Question("extra", "Cost of any bore or line extension", "money", default="0.00")
        return [] if self.request.notes.get("is_quoted") == "1" else [extra]

    def still_needs(self) -> str:
        return "The engineering fee has not been paid yet." if self.standing.balance_cents > 0 else ""

    def apply(self) -> list[str]:
        total, fee = int(self.request.notes["price"]) + self.cents("extra"), int(self.request.notes["fee"])
        pay_by = self.calendar.at(self.step.today + DAY * self.rules.pay_within_days, time.max)
        self.charge(
            "rest",
            f"New membership: {dollars(total)}, less the {dollars(fee)} engineering fee",
            max(total - fee, 0),
            "memberships",
        )
        self.note(stage="payment", due=pay_by.isoformat())
        return [
            (
                f"Pay {dollars(max(total - fee, 0))} by {long_date(self.calendar.day_of(pay_by))}, "
                "and we will set your meter."
            )
        ]

    def follow_up(self) -> Wait | None:
        step, account, notes = self.step, self.account, self.request.notes
        if notes["stage"] in ("payment", "cancelled"):
            due = datetime.fromisoformat(notes["due"])
            if balance_of(step, account.id, due) > 0:
                if step.now > due and notes["stage"] == "payment":
                    self._cancel()
                # A check that was received in time may still be keyed.
                ends = due + (MICROSECOND if step.now <= due else DAY * _KEYED_WITHIN_DAYS)
                return Wait(ends) if step.now < ends else None
            if rest := notes["stage"] == "cancelled" and find_entry(step, self.key_for("rest")):
                self.charge("rest again", rest.description, rest.amount_cents, "memberships")
            account.status = "applied"
            self.request.order_id = order_visit(
                step, account, "new_meter", "A new membership is paid for."
            ).id
            self._advance("meter", "it is paid. We will be in touch about setting your meter.")
        if self.request.notes["stage"] == "meter":
            if (day := day_of_final_read(self)) is None:
                return Wait()
            account.status, account.opened_on = "active", day
            days = self.rules.septic_days if self.rules else None
            self.note(due=self.calendar.at(day + DAY * (days or 0), time.max).isoformat())
            septic = f" Send us your septic approval by {long_date(day + DAY * days)}." if days else ""
            self._advance("septic" if days else "done", f"your meter is set.{septic}")
        return self._wait_for_septic() if self.request.notes["stage"] == "septic" else None

    def progress(self) -> list[tuple[str, str]]:
        stages = {
            "payment": "Pay the rest",
            "meter": "We set the meter",
            "septic": "Send your septic approval",
        }
        stage = self.request.notes["stage"]
        due = self.calendar.day_of(datetime.fromisoformat(self.request.notes["due"]))
        if stage == "cancelled":
            return [("It was not paid in time", "Canceled")]
        now = [*stages, "done"].index(stage)
        state = "Next" if stage == "meter" else f"By {short_date(due)}"
        shown = list(stages.values())[: 3 if self.rules and self.rules.septic_days else 2]
        return [
            (words, "Done" if index < now else state if index == now else "Later")
            for index, words in enumerate(shown)
        ]

    def _wait_for_septic(self) -> Wait | None:
        due, now = datetime.fromisoformat(self.request.notes["due"]), self.step.now
        if self.others("septic"):
            self.note(stage="done")
            return None
        if now < (warn_at := due - DAY * 14):
            return Wait(warn_at)
        if "warned" not in self.request.notes:
            self.note(warned=1)
            self._advance(
                "septic",
                (
                    f"we need your septic approval by {long_date(self.calendar.day_of(due))}, "
                    "or the meter is locked."
                ),
            )
        if now > due and "locked" not in self.request.notes and not self.others("septic", *OPEN):
            self.note(locked=1)
            shut_off(
                self.step,
                self.account,
                "septic",
                "Your meter is locked until we have your septic approval.",
                self.key_for("septic"),
            )
        return Wait(due + MICROSECOND if now <= due else None)

    def _cancel(self) -> None:
        if rest := find_entry(self.step, self.key_for("rest")):
            reverse(self.step, rest, "The application was canceled")
        self.account.status = "closed"
        self._advance("cancelled", "it is canceled, because it was not paid in time.")

    def _advance(self, stage: str, news: str) -> None:
        self.note(stage=stage)
        record_event(self, OFFICE, sentence(news), news)

    def _check_is_unserved(self) -> None:
        for name, column in (("address", Premises.address), ("parcel_id", Premises.parcel_id)):
            if self.text(name) and open_account_at(self.step, column, self.text(name)):
                raise InvalidAnswer(
                    "That property already has service, or an application. Please call the office.", name
                )

    @property
    def _class_key(self) -> str:
        return self.class_for(self.text("class"), self.rules.business_class)

    @property
    def _price(self) -> int:
        return self.policy.classes[self._class_key].membership

    @cached_property
    def _quote(self) -> int:
        """The total of a quote that still holds, for this address and class."""
        for quote in self.step.db.scalars(
            select(Request).filter_by(kind="quote", status="approved").order_by(Request.id.desc())
        ):
            same = (clean_text(quote.answers["address"]).lower(), quote.answers["class"]) == (
                self.text("address").lower(),
                self._class_key,
            )
            if same and date.fromisoformat(quote.notes["last_day"]) >= self.day_asked:
                return int(quote.notes["total"])
        return 0
