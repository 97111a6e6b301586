from enum import StrEnum


class Level(StrEnum):
    """How a check came out, as `portal doctor` prints it."""

    OK = "ok"
    WARNING = "warning"
    FAILED = "FAILED"
