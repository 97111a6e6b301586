"""What a check has to say."""

from typing import NamedTuple

from portal.operations.enums import Level


class Finding(NamedTuple):
    level: Level
    text: str


def ok(text: str) -> Finding:
    return Finding(Level.OK, text)


def warning(text: str) -> Finding:
    return Finding(Level.WARNING, text)


def failure(text: str) -> Finding:
    return Finding(Level.FAILED, text)
