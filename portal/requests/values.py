"""The small values that a handler gives back."""

from dataclasses import dataclass
from datetime import date, datetime

from portal.accounts.enums import OccupantRole
from portal.accounts.tables import Occupancy
from portal.language.dates import long_date
from portal.language.phrases import Phrase, Words, phrase, sentences, verbatim
from portal.requests.enums import RequestKind


@dataclass(frozen=True)
class Refusal:
    """Why a request cannot be made or approved."""

    reason: Words
    until: date | None = None  # The first day on which the answer changes by itself.
    may_be_waived: bool = False  # By a manager.

    @property
    def message(self) -> Phrase:
        if self.until is None:
            return verbatim(self.reason)
        return sentences(self.reason, phrase("You can ask again from %(date)s.", date=long_date(self.until)))


@dataclass(frozen=True)
class Cosigner:
    """Someone else who must sign. One who is not on the account yet has only an email address, if that."""

    role: OccupantRole
    occupancy: Occupancy | None = None
    email: str = ""


@dataclass(frozen=True)
class Wait:
    """Follow up again when the account changes, or at this time."""

    until: datetime | None = None


@dataclass(frozen=True)
class Stage:
    """One row of an approved request's progress."""

    label: Phrase
    state: Phrase
    is_done: bool = False
    is_overdue: bool = False


@dataclass(frozen=True)
class NextStep:
    """Another request that this one leads to."""

    kind: RequestKind
    button: Phrase
    is_for_applicant: bool = False  # It is made without an account.
    is_optional: bool = False
