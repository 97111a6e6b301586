"""The choices on the office's forms that no service needs to know."""

from enum import StrEnum


class ReversalCause(StrEnum):
    MISTAKE = "mistake"
    RETURNED = "returned"
    FRAUD = "fraud"


class StaffChange(StrEnum):
    """The buttons on a staff member's page."""

    SAVE = ""
    INVITE = "invite"
    SIGN_OUT = "sign_out"
    RESET_AUTHENTICATOR = "reset"
    REMOVE = "remove"
