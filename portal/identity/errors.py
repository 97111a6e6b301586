"""Refusals that callers tell apart."""

from portal.core.errors import PortalError
from portal.language.phrases import phrase


class WrongPassword(PortalError):
    pass


class TooManyTries(PortalError):
    pass


class LinkExpired(PortalError):
    def __init__(self) -> None:
        super().__init__(phrase("This link has been used already, or it is too old."))
