"""The small colored labels that show a state."""

from enum import StrEnum
from typing import NamedTuple

from portal.language.phrases import Words


class Tone(StrEnum):
    """The color of a tag or a card. These values are classes in portal.css."""

    PLAIN = ""
    GOOD = "good"
    WARN = "warn"
    BAD = "bad"


class Tag(NamedTuple):
    label: Words
    tone: Tone = Tone.PLAIN
