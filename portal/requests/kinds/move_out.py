"""Someone leaves. The policy says whether that closes the account, turns the water off, or neither."""

from datetime import date, datetime

from portal.core.calendar import add_months
from portal.core.money import dollars
from portal.fieldwork.orders import order_visit
from portal.fieldwork.shutoffs import end_shutoff, shut_off
from portal.language.dates import long_date
from portal.ledger.balances import entries_of
from portal.ledger.deposits import deposit_held
from portal.payments.receiving import CERTIFIED
from portal.policy import requests as settings
from portal.requests.closing import (
    call_off_final_read,
    close_account,
    day_of_final_read,
    is_before_final_read,
    post_bill,
)
from portal.requests.handler import Refusal, RequestHandler, Wait
from portal.requests.questions import Question, choice

_OFF_UNTIL = {
    "transfer": "The meter is locked until the membership is transferred to the new owner.",
    "paid": "Service is off from the final read, until the account is paid in cash or certified funds.",
}


class MoveOut(RequestHandler):
    title = "Move out"
    summary = "Tell us that you are leaving, or that your tenant is."
    statuses = ("active", "locked", "pulled", "forfeited")
    rules: settings.MoveOut

    def refusal(self) -> Refusal | None:
        if any(each.seen is not None and "read" not in each.notes for each in self.others("move_out")):
            return Refusal("A move-out is already arranged.")
        if self._who:
            return None
        if self.account.plan == "prepay":
            return Refusal("There is no tenant to move out. Prepay must end before an owner moves out.")
        return Refusal("This does not apply to the account as it now stands.")

    def questions(self) -> list[Question]:
        return [
            choice("who", "Who is moving out?", self._who),
            Question("last_day", "Last day", "date"),
            Question("forward_to", "Their new mailing address", is_optional=True),
        ]

    def effect(self) -> list[str]:
        day, lines = long_date(self._day), []
        if self.text("who") == "tenant":
            lines.append(
                f"The tenant's access and alerts end after {day}. "
                "The owner stays responsible for the account."
            )
            if (owed := self.standing.balance_cents) > 0:
                lines.append(
                    f"The {dollars(owed)} that is owed, with any payment arrangement, stays on the account."
                )
        if self._is_metered:
            lines.append(f"We take a final read on {day}, or as soon after as we can.")
        if self._closes:
            deposit = deposit_held(self.step, self.account.id)
            lines.append(f"The account closes after {day}, with a final bill for the days of service.")
            lines += [f"Your {dollars(deposit)} deposit goes toward it."] if deposit else []
        return [*lines, *([_OFF_UNTIL[self._off_until]] if self._off_until else [])] or [
            f"We note the move on {day}."
        ]

    def deadline(self) -> datetime:
        return self.calendar.at(self._day)

    def apply(self) -> list[str]:
        if leaver := self.occupant(self.text("who")):
            leaver.person.mailing_address = self.text("forward_to") or leaver.person.mailing_address
            if leaver.role == "tenant":
                leaver.ends_on, self.request.cosigner = self._day, leaver  # So that they are told too.
        if self._is_metered:
            reason = f"Move-out on {long_date(self._day)}.{' Lock the meter too.' if self._off_until else ''}"
            order = order_visit(
                self.step, self.account, "final_read", reason, max(self._day, self.step.today)
            )
            order.read_as_of, self.request.order_id = self._day, order.id
        self.note(closes=int(self._closes), off_until=self._off_until)
        return self.request.effect.splitlines()

    def may_call_off(self) -> bool:
        newer = [each for each in self.account.occupancies if (each.starts_on or date.min) > self._day]
        return is_before_final_read(self) and "read" not in self.request.notes and not newer

    def on_ending(self) -> None:
        call_off_final_read(self)
        if self.request.cosigner:
            self.request.cosigner.ends_on = None

    def follow_up(self) -> Wait | None:
        step, account, notes = self.step, self.account, self.request.notes
        if "read" not in notes:
            day = day_of_final_read(self) if self.request.order_id else self._day
            if day is None or day > step.today:
                return Wait(self.calendar.at(day) if day else None)
            if (notes["closes"] == "1" and not close_account(self, day)) or (
                notes["off_until"] and not post_bill(self)
            ):
                return Wait()
            if words := _OFF_UNTIL.get(notes["off_until"]):
                shut_off(step, account, "moved_out", words, self.key_for("off"), is_done=self._is_metered)
            self.note(read=max((each.id for each in entries_of(step, account.id)), default=0))
        return self._wait_for_payment() if notes["off_until"] == "paid" else None

    def _wait_for_payment(self) -> Wait | None:
        """Until the account would be paid up even without the checks and cards that came after the read."""
        entries = entries_of(self.step, self.account.id)
        reversed_ids, since = {each.reverses_id for each in entries}, int(self.request.notes["read"])
        later = [
            each
            for each in entries
            if each.id > since and each.kind == "payment" and each.id not in reversed_ids
        ]
        if sum(each.amount_cents for each in entries) <= sum(
            each.amount_cents for each in later if each.method not in CERTIFIED
        ):
            end_shutoff(self.step, self.account, "moved_out", "The final bill is paid.", self.key_for("on"))
        return Wait() if "moved_out" in self.account.shutoffs else None

    @property
    def _who(self) -> dict[str, str]:
        """With the meter out, an owner's move matters only where it frees the address for the next."""
        has_effect = self.rules.closes_account or self.account.status not in ("pulled", "forfeited")
        roles = ("tenant", "owner") if self.account.plan == "standard" and has_effect else ("tenant",)
        return {
            role: f"{each.person.name}, the {role}"
            for role in roles
            if (each := self.occupant(role)) and not each.ends_on
        }

    @property
    def _day(self) -> date:
        leaver = self.occupant(self.text("who")) if self.request.status == "draft" else None
        earliest = max(
            add_months(self.day_asked, -1),
            (leaver and leaver.starts_on) or date.min,
            (self.account.opened_on or date.min),
        )
        return self.day("last_day", earliest, add_months(self.day_asked, 3))

    @property
    def _is_metered(self) -> bool:
        return self.policy.classes[self.account.class_key].metered

    @property
    def _closes(self) -> bool:
        return self.rules.closes_account and self.text("who") == "owner"

    @property
    def _off_until(self) -> str:
        applies = self.rules.shuts_off_until == "paid" or self.text("who") == "owner"
        return (self.rules.shuts_off_until or "") if applies else ""
