"""Errors whose message is written for the person who will read it."""


class PortalError(Exception):
    """Something was refused, and `str(error)` says why in plain words."""


class InvalidValue(PortalError):
    """One value is wrong. `field` names its form field or file column, where that is known."""

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class NotFound(PortalError):
    """The thing does not exist, or is not this person's to see."""
