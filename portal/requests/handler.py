"""What a kind of request can say and do. An instance is one request, at one step."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any, ClassVar

from sqlalchemy import select

from portal.accounts.tables import Account, Occupancy
from portal.core.errors import InvalidAnswer
from portal.core.parsing import clean_text, parse_cents, parse_date, parse_number
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.ledger.allocation import OpenItems
from portal.ledger.balances import open_items_of
from portal.ledger.posting import post_charge
from portal.ledger.tables import Entry
from portal.requests.questions import Question
from portal.requests.tables import Request


@dataclass(frozen=True)
class Refusal:
    reason: str
    until: date | None = None  # The first day on which the answer changes by itself.
    may_be_waived: bool = False  # By a manager.

    def __str__(self) -> str:
        return self.reason + (f" You can ask again from {long_date(self.until)}." if self.until else "")


@dataclass(frozen=True)
class Party:
    role: str
    occupancy: Occupancy | None = None
    email: str = ""


@dataclass(frozen=True)
class Wait:
    """Follow up again when the account changes, or at this time."""

    until: datetime | None = None


class RequestHandler:
    key: ClassVar[str]  # Its module's name, and its template's.
    setting: ClassVar[str] = ""  # The policy section that turns it on, if that is not its key.
    title: ClassVar[str]
    summary: ClassVar[str] = ""
    asked_by: ClassVar[tuple[str, ...]] = ("owner",)  # Or tenant, applicant, staff.
    statuses: ClassVar[tuple[str, ...]] = ("active", "locked")  # Of the accounts that it is offered to.
    one_at_a_time: ClassVar[bool] = True
    holds_once: ClassVar[bool] = True  # Asking again about the same debt does not hold the cutoff again.
    needs_signature: ClassVar[bool] = True
    staff_may_waive: ClassVar[bool] = False  # One of its staff questions is a condition too.
    rules: Any

    def __init__(self, step: Step, request: Request) -> None:
        self.step, self.request, self.policy, self.calendar = step, request, step.policy, step.calendar
        self.rules = getattr(step.policy.requests, self.setting or self.key)
        self.at = request.submitted_at or step.now  # A request is judged as of when it was signed.
        self.day_asked = step.calendar.day_of(self.at)

    # What each kind says for itself.

    def applies(self) -> bool:
        """False keeps it off the list, where a reason would only be noise."""
        return True

    def refusal(self) -> Refusal | None:
        """Asked before the form, at signing, and again at approval."""
        return None

    def questions(self) -> list[Question]:
        return []

    def effect(self) -> list[str]:
        """What approval will do, in dollars and dates. Raises `InvalidValue` for a bad answer."""
        raise NotImplementedError

    def promise(self) -> str:
        """What the signer agrees to, beyond the effect."""
        return "What I have given here is true."

    def cosigner(self) -> Party | None:
        return None

    def cosigner_questions(self) -> list[Question]:
        return []

    def staff_questions(self) -> list[Question]:
        return []

    def deadline(self) -> datetime | None:
        """When staff must have decided."""
        return None

    def hold_until(self) -> datetime | None:
        """While it waits, there is no cutoff before this."""
        return None

    def about_day(self) -> date:
        """Someone who moved in after this day is not shown it."""
        return self.day_asked

    def waive(self, reason: str) -> None:
        """A manager waives the conditions that are unmet at this moment."""
        self.request.waiver = reason

    def still_needs(self) -> str:
        """What must happen before it can be approved, if anything."""
        return ""

    def may_call_off(self) -> bool:
        """Whether it can still be withdrawn, although it is approved."""
        return False

    def on_signing(self) -> None:
        pass

    def on_ending(self) -> None:
        """It was declined, withdrawn or called off."""

    def apply(self) -> list[str]:
        """Takes effect, and says what was done. Raises `PortalError` if it cannot yet."""
        raise NotImplementedError

    def follow_up(self) -> Wait | None:
        """Runs straight after `apply`, and again for as long as it returns a `Wait`."""
        return None

    def progress(self) -> list[tuple[str, str]]:
        """For an approved request: each stage, and how it stands."""
        return []

    # What they all work with.

    @property
    def account(self) -> Account:
        assert self.request.account is not None
        return self.request.account

    @property
    def role(self) -> str:
        return self.request.occupancy.role if self.request.occupancy else self.asked_by[0]

    @cached_property
    def standing(self) -> OpenItems:
        return open_items_of(self.step, self.account.id)

    @cached_property
    def holds_until(self) -> datetime | None:
        """The hold that signing brings."""
        if (until := self.hold_until()) is None or until <= self.step.now or self.account.status != "active":
            return None
        since = min((each.entry.effective_at for each in self.standing.charges), default=self.step.now)
        ended = self.others(self.key, "declined", "withdrawn") if self.holds_once else []
        return (
            None if any(each.hold_id and (each.submitted_at or since) >= since for each in ended) else until
        )

    def occupant(self, role: str) -> Occupancy | None:
        return next((each for each in self.account.occupants(self.step.today) if each.role == role), None)

    def others(self, kind: str, *statuses: str) -> list[Request]:
        """The account's other requests of a kind, oldest first: the approved ones, unless told otherwise."""
        if self.step.has_none(Request, self.account.id):
            return []
        query = select(Request).filter_by(account_id=self.account.id, kind=kind).order_by(Request.id)
        found = self.step.db.scalars(query.where(Request.status.in_(statuses or ["approved"])))
        return [each for each in found if each is not self.request]

    def text(self, name: str) -> str:
        return clean_text(self.request.answers.get(name, ""))

    def yes(self, name: str) -> bool:
        return self.text(name) == "yes"

    def cents(self, name: str) -> int:
        return parse_cents(self.text(name) or "0")

    def number(self, name: str) -> Decimal:
        return parse_number(self.text(name) or "0")

    def day(self, name: str, earliest: date = date.min, latest: date = date.max) -> date:
        day = parse_date(self.text(name))
        if not earliest <= day <= latest:
            limit = f"before {long_date(earliest)}" if day < earliest else f"after {long_date(latest)}"
            raise InvalidAnswer(f"The date cannot be {limit}.", name)
        return day

    def note(self, **notes: object) -> None:
        self.request.notes = self.request.notes | {name: str(value) for name, value in notes.items()}

    def key_for(self, what: str) -> str:
        return f"request:{self.request.id}:{what}"

    def charge(self, what: str, words: str, cents: int, revenue: str = "service fees") -> Entry | None:
        """Due with the next bill."""
        return (
            post_charge(self.step, self.account.id, self.key_for(what), "charge", words, cents, revenue)
            if cents
            else None
        )
