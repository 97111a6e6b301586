"""Ledger entries as light values, for code that reads whole histories. No session tracks them."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import ClassVar, NamedTuple, Protocol

from portal.language.phrases import Phrase, from_stored
from portal.ledger.enums import Cause, EntryKind, PaymentMethod
from portal.ledger.tables import describe_entry


class Allocatable(Protocol):
    """What matching payments to charges needs of an entry. `Entry` and both classes below have it."""

    @property
    def id(self) -> int | None: ...
    @property
    def kind(self) -> EntryKind: ...
    @property
    def cause(self) -> Cause: ...
    @property
    def cause_id(self) -> int | None: ...
    @property
    def amount_cents(self) -> int: ...
    @property
    def effective_at(self) -> datetime: ...
    @property
    def due_on(self) -> date | None: ...
    @property
    def extra_days(self) -> int: ...
    @property
    def reverses_id(self) -> int | None: ...
    @property
    def settles_id(self) -> int | None: ...


class EntryValue(NamedTuple):
    """A posted entry, without its postings. `Entry` explains the fields.

    Its words stay as they are stored until they are asked for, because most readers want only the figures.
    """

    id: int
    kind: EntryKind
    cause: Cause
    amount_cents: int
    effective_at: datetime
    recorded_at: datetime
    due_on: date | None = None
    cause_id: int | None = None
    method: PaymentMethod = PaymentMethod.NONE
    reverses_id: int | None = None
    settles_id: int | None = None
    is_return: bool = False
    reference: str = ""
    author: str = ""
    stored_description: str = ""
    stored_working: str = ""
    stored_reason: str = ""
    extra_days: int = 0

    @property
    def is_pending(self) -> bool:
        return False

    @property
    def description(self) -> Phrase:
        return from_stored(self.stored_description)

    @property
    def working(self) -> Phrase:
        return from_stored(self.stored_working)

    @property
    def reason(self) -> Phrase:
        return from_stored(self.stored_reason)

    @property
    def full_description(self) -> Phrase:
        return describe_entry(self.description, self.working)


@dataclass(frozen=True, slots=True)
class UnpostedEntry:
    """What deadlines count though it is not in the ledger: a pending payment, or a rule's new fee."""

    kind: EntryKind
    cause: Cause
    amount_cents: int
    effective_at: datetime
    due_on: date | None = None
    method: PaymentMethod = PaymentMethod.NONE
    is_pending: bool = False
    settles_id: int | None = None

    id: ClassVar[None] = None
    cause_id: ClassVar[None] = None
    reverses_id: ClassVar[None] = None
    is_return: ClassVar[bool] = False
    extra_days: ClassVar[int] = 0


def pending_payment(paid_cents: int, made_at: datetime) -> UnpostedEntry:
    """Make the entry that a bank payment will be, once it clears."""
    return UnpostedEntry(
        EntryKind.PAYMENT,
        Cause.ONLINE_PAYMENT,
        -paid_cents,
        made_at,
        method=PaymentMethod.BANK,
        is_pending=True,
    )
