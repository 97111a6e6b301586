"""Errors whose message is written for the person who will read it."""

from typing import Self

from portal.language.phrases import Phrase, Words, phrase, verbatim


class PortalError(Exception):
    """Something was refused. `message` says why in plain words, and `str(error)` gives them in English.

    Give a phrase if a member or a visitor can meet it. A string is for staff, and stays English.
    """

    def __init__(self, message: Words = "", *details: object) -> None:
        super().__init__(message, *details)
        self.message: Phrase = verbatim(message if isinstance(message, Phrase) else str(message))


class InvalidValue(PortalError):
    """One value is wrong. `field` names its form field or file column, where that is known.

    The message has no subject, as in `cannot be negative`, so that a form and a file can each name the
    value in their own way.
    """

    def __init__(self, message: Words, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field

    def about(self, field: str) -> Self:
        """Name the field, for a caller that knows which one it asked a parser to read."""
        self.field = field
        return self


class WrongFormat(InvalidValue):
    """A value could not be read at all. `expected` says what it should be, as in `a time, such as 4:30`."""

    def __init__(self, expected: Phrase, field: str | None = None) -> None:
        super().__init__(phrase("must be %(expected)s", expected=expected), field)
        self.expected = expected


class InvalidAnswer(InvalidValue):
    """One value is wrong, and the message says so in whole sentences."""


class NotFound(PortalError):
    """The thing does not exist, or is not this person's to see."""
