"""The kinds of protection, and the ways that one ends."""

from enum import StrEnum
from typing import assert_never


class ProtectionKind(StrEnum):
    MEDICAL = "medical"
    PLEDGE = "pledge"
    BANKRUPTCY = "bankruptcy"
    LATER_DUE_DATE = "later_due_date"

    @property
    def label(self) -> str:
        """For the office."""
        match self:
            case ProtectionKind.MEDICAL:
                return "Medical certificate"
            case ProtectionKind.PLEDGE:
                return "Agency's pledge"
            case ProtectionKind.BANKRUPTCY:
                return "Bankruptcy"
            case ProtectionKind.LATER_DUE_DATE:
                return "Later due date"
            case _:
                assert_never(self)


class Outcome(StrEnum):
    RAN_OUT = "ran_out"
    RENEWED = "renewed"
    MOVED_OUT = "moved_out"  # The person whom it was for has left.
    CANCELED = "canceled"
    PAID = "paid"  # A pledge.
    DISCHARGED = "discharged"  # This and the next are a bankruptcy's.
    DISMISSED = "dismissed"

    @property
    def label(self) -> str:
        """For the office."""
        return self.value.replace("_", " ").capitalize()
