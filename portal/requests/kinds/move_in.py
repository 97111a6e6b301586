"""Someone signs for service at an address that has it already."""

from datetime import date, datetime

from sqlalchemy import select

from portal.accounts.lookup import lock_account
from portal.accounts.tables import Account
from portal.core.calendar import add_months
from portal.core.errors import InvalidAnswer, InvalidValue, PortalError
from portal.core.money import dollars
from portal.fieldwork.orders import restore_for_successor
from portal.language.dates import long_date
from portal.ledger.deposits import charge_deposit
from portal.metering.meters import meters_by_account, reads_of, set_meter
from portal.metering.tables import Meter
from portal.policy import requests as settings
from portal.requests.applicants import (
    ADDRESS,
    Application,
)
from portal.requests.questions import Question, choice


class MoveIn(Application):
    title = "Start service"
    summary = "You are moving to an address that we already serve."
    rules: settings.MoveIn

    def questions(self) -> list[Question]:
        roles = {"owner": "I own it", "tenant": "I rent it"}
        return [
            ADDRESS,
            Question("first_day", "First day of service", "date"),
            choice("role", "Do you own it or rent it?", roles),
            *self.about_you(),
        ]

    def effect(self) -> list[str]:
        if self.rules.owners_only and self.text("role") == "tenant":
            raise InvalidAnswer("Service must be in the owner's name. Please ask the owner to apply.", "role")
        proration = self.policy.billing.proration
        lines = [f"Service at {self.text('address')} is in your name from {long_date(self._day)}."]
        if self._gets_own_account:
            lines.append("You get an account of your own, and never owe for anyone who was there before.")
        else:
            lines.append("The account stays with the property, and so does anything that is owed on it.")
        if self._gets_own_account and proration and proration.opening_bill_minimum:
            lines.append(
                "Your first bill is at least one month's fixed charge. What that adds comes off your second."
            )
        return lines + (
            [f"A deposit of {dollars(self.rules.deposit)} is due with your first bill."]
            if self.rules.deposit
            else []
        )

    def promise(self) -> str:
        return "I will pay for service at this address under the district's rules."

    def staff_questions(self) -> list[Question]:
        start = Question(
            "read", "Starting read", "number", "Blank means the last occupant's final read.", is_optional=True
        )
        return [*self.account_questions(), *([start] if self._gets_own_account else [])]

    def deadline(self) -> datetime:
        return self.calendar.at(self._day)

    def apply(self) -> list[str]:
        account = self.named_account()
        if self._gets_own_account:
            self._follow(account)
        elif account.status not in ("active", "locked"):
            raise InvalidValue("has no service to take over", "account")
        else:
            self.take_over(account)
            self.replace_occupants(self._day, "tenant", self.text("role"))
        self.move_in("owner" if self._gets_own_account else self.text("role"), self._day)
        charge_deposit(self.step, self.account.id, self.key_for("deposit"), self.rules.deposit)
        return [f"Your account number is {self.account.number}.", *self.request.effect.splitlines()]

    def _follow(self, before: Account) -> None:
        """The new account takes over the premises and the meters."""
        there = self.step.db.scalars(select(Account).where(Account.premises_id == before.premises_id)).all()
        for other in there:
            if other.status != "closed":
                raise PortalError(
                    f"Account {other.number} is still in service there. Enter its move-out first."
                )
        before = max(there, key=lambda each: each.id)
        day = max(self._day, before.closed_on or date.min)
        meters = [
            each
            for each in meters_by_account(self.step, [before.id])[before.id]
            if each.removed_on == before.closed_on
        ]
        final = {
            read.meter_id: read.register
            for read in reversed(reads_of(self.step, before.id))
            if read.decision != "discarded"
        }
        if self.text("read") and len(meters) != 1:
            raise InvalidAnswer("Leave the read blank: this address does not have just one meter.", "read")
        self.open_account(before.premises, before.class_key, "active")
        account = self.account
        account.attributes, account.combine_meters = dict(before.attributes), before.combine_meters
        account.opened_on, account.billed_through = day, None if meters else day
        for old in {each.position: each for each in meters}.values():
            new = Meter(
                position=old.position,
                number=old.number,
                dials=old.dials,
                multiplier=old.multiplier,
                size=old.size,
            )
            set_meter(
                self.step,
                account.id,
                new,
                day,
                self.number("read") if self.text("read") else final[old.id],
            )
        restore_for_successor(self.step, lock_account(self.step, before.id), account)

    @property
    def _gets_own_account(self) -> bool:
        return bool(self.policy.requests.move_out and self.policy.requests.move_out.closes_account)

    @property
    def _day(self) -> date:
        return self.day("first_day", add_months(self.day_asked, -1), add_months(self.day_asked, 3))
