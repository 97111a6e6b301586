"""What a kind of request can say and do. A handler is one request, at one step."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from datetime import date, datetime, time
from decimal import Decimal
from functools import cached_property
from typing import Any, ClassVar

from sqlalchemy import select

from portal.accounts.enums import AccountStatus, OccupantRole
from portal.accounts.tables import Account, Hold, Occupancy
from portal.billing.tables import Bill
from portal.core.calendar import DAY
from portal.core.errors import InvalidAnswer
from portal.core.parsing import clean_text, parse_cents, parse_date, parse_number
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.language.phrases import BLANK, Phrase, Words, phrase
from portal.ledger.allocation import OpenItems
from portal.ledger.balances import open_items_of
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.posting import Origin, find_entry, post_charge, reverse
from portal.ledger.tables import Entry
from portal.payments.limits import PaymentLimit, limits_on
from portal.policy.fields import Section
from portal.policy.requests import Requests
from portal.requests.enums import Requester, RequestKind, RequestStatus, YesOrNo
from portal.requests.questions import Question
from portal.requests.tables import Request, Signature
from portal.requests.values import Cosigner, NextStep, Refusal, Stage, Wait

DAYS_UNSIGNED = 3  # How long a request that lacks its second signature can hold off a cutoff.


class RequestHandler(ABC):
    """A kind sets `kind` and `summary`, and writes `rules_in`, `effect` and `apply`. The rest is optional."""

    kind: ClassVar[RequestKind]
    summary: ClassVar[Words] = BLANK  # Under its title, in the list of what can be asked for.
    asked_by: ClassVar[tuple[Requester, ...]] = (Requester.OWNER,)
    account_statuses: ClassVar[tuple[AccountStatus, ...]] = (AccountStatus.ACTIVE, AccountStatus.LOCKED)
    one_at_a_time: ClassVar[bool] = True
    holds_once: ClassVar[bool] = True  # Asking again about the same debt does not hold the cutoff again.
    is_personal: ClassVar[bool] = False  # Those of an earlier owner do not count against a new one.
    # It can be asked for and approved after the asker has left, because it is about their own time.
    outlasts_occupancy: ClassVar[bool] = False
    is_private: ClassVar[bool] = False  # An owner is not shown a tenant's.
    is_shown_to_tenant: ClassVar[bool] = False  # An owner's, because a tenant signs it or is its subject.
    asks_permission: ClassVar[bool] = True  # Otherwise it is a report, and is not said to be "approved".
    needs_signature: ClassVar[bool] = True
    staff_may_waive: ClassVar[bool] = False  # One of its staff questions is a condition too.
    # What `rules_in` gives. A kind declares its type. It is None if the district has since dropped the kind,
    # which only the methods that run after signing, other than `apply`, can meet.
    rules: Any

    def __init__(self, step: Step, request: Request) -> None:
        self.step = step
        self.request = request
        self.policy = step.policy
        self.calendar = step.calendar
        self.rules = self.rules_in(step.policy.requests)
        self.asked_at = request.submitted_at or step.now  # A request is judged as of when it was signed.
        self.day_asked = step.calendar.day_of(self.asked_at)

    # What each kind must say for itself.

    @staticmethod
    @abstractmethod
    def rules_in(requests: Requests) -> Section | None:
        """Return the section of the policy that turns this kind on."""

    @abstractmethod
    def effect(self) -> list[Phrase]:
        """Say what approval will do, in dollars and dates, headline first.

        Raise `InvalidAnswer` if an answer will not do.
        """

    @abstractmethod
    def apply(self) -> list[Phrase]:
        """Take effect, and say what was done, headline first. Raise `PortalError` if it cannot be yet."""

    # What a kind may say.

    def applies(self) -> bool:
        """Return False to keep it off the list, where a reason would only be noise."""
        return True

    def refusal(self) -> Refusal | None:
        """Say why it is not allowed. This is asked before the form, at signing, and again at approval."""
        return None

    def questions(self) -> list[Question]:
        return []

    def promise(self) -> Phrase:
        """Say what the signer agrees to, beyond the effect."""
        return phrase("What I have given here is true.")

    def cosigner(self) -> Cosigner | None:
        return None

    def cosigner_name(self) -> str:
        """Return the name that the second signature should have."""
        return self.request.cosigner.person.name if self.request.cosigner else ""

    def cosigner_questions(self) -> list[Question]:
        return []

    def staff_questions(self) -> list[Question]:
        return []

    def deadline(self) -> datetime | None:
        """Return the time by which staff must have decided."""
        return None

    def hold_until(self) -> datetime | None:
        """Return the time before which there is no cutoff, while the request waits."""
        return None

    def held_bill(self) -> Bill | None:
        """Return the bill that it is about, if its hold is for that bill alone."""
        return None

    def schedule(self) -> list[Stage]:
        """List the days and amounts that the signer will agree to."""
        return []

    def about_day(self) -> date:
        """Return the day that it concerns. Someone who moved in later is not shown it."""
        return self.day_asked

    def waive(self, reason: str) -> None:
        """Waive the conditions that are unmet at this moment, for a manager's reason."""
        self.request.waiver = reason

    def still_needs(self) -> Phrase | None:
        """Say what must happen before it can be approved, if anything."""
        return None

    def may_call_off(self) -> bool:
        """Return whether it can still be withdrawn, although it is approved."""
        return False

    def on_signing(self) -> None:
        """Do whatever cannot wait for approval."""
        return

    def on_ending(self) -> None:
        """Undo what was done, because it was declined, withdrawn or called off."""
        return

    def follow_up(self) -> Wait | None:
        """Carry it on. This runs right after `apply`, and again for as long as it returns a `Wait`."""
        return None

    def take_back(self) -> Phrase | None:
        """Undo what a payment had bought, if it is now unpaid, and say so. See `purchases.py`.

        This is asked of every approved request whenever a payment leaves its account.
        """
        return None

    def progress(self) -> list[Stage]:
        """List the stages of an approved request."""
        return []

    def next_step(self) -> NextStep | None:
        return None

    # The request and its account.

    @classmethod
    def is_staff_action(cls) -> bool:
        return Requester.STAFF in cls.asked_by

    @classmethod
    def is_application(cls) -> bool:
        return Requester.APPLICANT in cls.asked_by

    @property
    def account(self) -> Account:
        assert self.request.account is not None
        return self.request.account

    @property
    def role(self) -> Requester:
        if self.request.occupancy:
            return Requester.of(self.request.occupancy.role)
        return Requester.APPLICANT if self.is_application() else Requester.STAFF

    @cached_property
    def open_items(self) -> OpenItems:
        """This and the next two are read once. A page that has them already can assign them."""
        return open_items_of(self.step, self.account.id)

    @cached_property
    def account_requests(self) -> list[Request]:
        """Oldest first."""
        query = select(Request).filter_by(account_id=self.account.id).order_by(Request.id)
        return list(self.step.db.scalars(query))

    @cached_property
    def payment_limits(self) -> list[PaymentLimit]:
        """Those in force when it was asked for."""
        return limits_on(self.step, self.account.id, self.asked_at)

    @cached_property
    def holds_until(self) -> datetime | None:
        """The end of the hold that signing brings, if it brings one."""
        until = self.hold_until()
        if until is None or until <= self.step.now or not self.account.is_active:
            return None
        if self.holds_once and self._has_held_this_debt():
            return None
        if (bill := self.held_bill()) and not self.open_items.unpaid_of(bill.entry_id):
            return None
        if not self.awaits_signature:
            return until
        if self._has_held_this_debt_unsigned():
            return None
        return min(until, self.calendar.at(self.day_asked + DAY * (DAYS_UNSIGNED - 1), time.max))

    @property
    def awaits_signature(self) -> bool:
        """Whether it lacks a second signature, or will once it is signed."""
        if self.request.is_draft:
            return self.cosigner() is not None
        return self.request.status == RequestStatus.CONSENT

    def may_be_withdrawn(self) -> bool:
        return self.request.status.is_open or (self.request.is_approved and self.may_call_off())

    def is_name_on_file(self, signature: Signature) -> bool:
        """Return whether a signature has any word of the name that was expected."""
        is_the_askers = signature is self.request.signatures[0]
        expected = self.request.name if is_the_askers else self.cosigner_name()
        return not set(expected.lower().split()).isdisjoint(signature.typed_name.lower().split())

    def occupant(self, role: OccupantRole) -> Occupancy | None:
        for occupancy in self.account.occupants(self.step.today):
            if occupancy.role == role:
                return occupancy
        return None

    def others(
        self, kind: RequestKind, statuses: Collection[RequestStatus] = (RequestStatus.APPROVED,)
    ) -> list[Request]:
        """Return the account's other requests of a kind, oldest first. By default, the approved ones."""
        of_kind = [other for other in self.account_requests if other.kind == kind]
        if of_kind and self.is_personal:
            of_kind = [other for other in of_kind if not self._is_an_earlier_owners(other)]
        return [other for other in of_kind if other.status in statuses and other is not self.request]

    def _is_an_earlier_owners(self, other: Request) -> bool:
        successor = self.account.last_takeover
        if successor is None or successor.took_over_at is None or other.occupancy_id == successor.id:
            return False
        return other.submitted_at is not None and other.submitted_at <= successor.took_over_at

    @property
    def _debt_since(self) -> datetime:
        return min((charge.entry.effective_at for charge in self.open_items.charges), default=self.step.now)

    def _has_held_this_debt_unsigned(self) -> bool:
        """Any kind counts, or one request after another could hold a cutoff off for weeks."""
        unsigned = select(Hold.id).filter_by(account_id=self.account.id, awaits_signature=True)
        return self.step.db.scalar(unsigned.where(Hold.starts_at >= self._debt_since).limit(1)) is not None

    def _has_held_this_debt(self) -> bool:
        debt_since = self._debt_since
        ended = self.others(self.kind, [RequestStatus.DECLINED, RequestStatus.WITHDRAWN])
        return any(other.hold_id and (other.submitted_at or debt_since) >= debt_since for other in ended)

    # Its answers, by the question's name.

    def text(self, name: str) -> str:
        return clean_text(self.request.answers.get(name, ""))

    def is_yes(self, name: str) -> bool:
        return self.text(name) == YesOrNo.YES

    def cents(self, name: str) -> int:
        return parse_cents(self.text(name) or "0")

    def number(self, name: str) -> Decimal:
        return parse_number(self.text(name) or "0")

    def day(self, name: str, earliest: date = date.min, latest: date = date.max) -> date:
        day = parse_date(self.text(name))
        if day < earliest:
            raise InvalidAnswer(phrase("The date cannot be before %(date)s.", date=long_date(earliest)), name)
        if day > latest:
            raise InvalidAnswer(phrase("The date cannot be after %(date)s.", date=long_date(latest)), name)
        return day

    # The ledger. A `purpose` is any word that differs for each thing that the request posts or sends.

    def key_for(self, purpose: str) -> str:
        return f"request:{self.request.id}:{purpose}"

    def origin(self, purpose: str) -> Origin:
        return Origin(self.key_for(purpose), Cause.REQUEST, self.request.id)

    def posted(self, purpose: str) -> Entry | None:
        """Return the entry that this request has already posted for the purpose, if any."""
        return find_entry(self.step, self.key_for(purpose))

    def charge(
        self,
        purpose: str,
        description: Phrase,
        cents: int,
        revenue: str = "service fees",
        *,
        working: Phrase = BLANK,
    ) -> None:
        """Post a charge that is due with the next bill, unless it is for nothing."""
        if cents:
            origin = self.origin(purpose)
            kind = EntryKind.CHARGE
            post_charge(
                self.step, self.account.id, origin, kind, description, cents, revenue, working=working
            )

    def reverse_charge(self, purpose: str, reason: Phrase) -> None:
        """Reverse what was posted for the purpose, if anything was."""
        if entry := self.posted(purpose):
            reverse(self.step, entry, reason, cause=Cause.REQUEST_ENDED, cause_id=self.request.id)
