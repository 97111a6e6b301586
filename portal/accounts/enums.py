"""The states of an account, and the ways that a person can be on one."""

from enum import StrEnum
from typing import assert_never

from portal.language.phrases import Phrase, phrase_for


class AccountStatus(StrEnum):
    APPLIED = "applied"
    ACTIVE = "active"
    LOCKED = "locked"  # This and the next two are for nonpayment.
    PULLED = "pulled"
    FORFEITED = "forfeited"
    CLOSED = "closed"

    @property
    def label(self) -> Phrase:
        match self:
            case AccountStatus.APPLIED:
                return phrase_for("service status", "Applied for")
            case AccountStatus.ACTIVE:
                return phrase_for("service status", "On")
            case AccountStatus.LOCKED:
                return phrase_for("service status", "Shut off")
            case AccountStatus.PULLED:
                return phrase_for("service status", "Meter removed")
            case AccountStatus.FORFEITED:
                return phrase_for("service status", "Forfeited")
            case AccountStatus.CLOSED:
                return phrase_for("service status", "Closed")
            case _:
                assert_never(self)


ENDED_STATUSES = (AccountStatus.CLOSED, AccountStatus.FORFEITED)
RESTORABLE_STATUSES = (AccountStatus.LOCKED, AccountStatus.PULLED)  # Off, until enough is paid.


class Plan(StrEnum):
    STANDARD = "standard"
    PREPAY = "prepay"


class ShutoffCause(StrEnum):
    """Why service is off, other than for an unpaid bill."""

    SEASONAL = "seasonal"
    LONG_TERM = "long_term"
    INACTIVE = "inactive"  # The member has stopped paying the minimum.
    MOVED_OUT = "moved_out"
    LEAK = "leak"
    SEPTIC = "septic"
    VIOLATION = "violation"
    BOARD = "board"


class OccupantRole(StrEnum):
    OWNER = "owner"
    TENANT = "tenant"

    @property
    def label(self) -> Phrase:
        """In lowercase, to go inside a sentence."""
        match self:
            case OccupantRole.OWNER:
                return phrase_for("role", "owner")
            case OccupantRole.TENANT:
                return phrase_for("role", "tenant")
            case _:
                assert_never(self)


class BillDelivery(StrEnum):
    NOT_CHOSEN = ""
    PAPER = "paper"
    EMAIL = "email"
