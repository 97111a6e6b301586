"""The small colored labels that show a state."""

from typing import NamedTuple

from portal.language.phrases import Words
from portal.web.office.enums import Tone


class Tag(NamedTuple):
    text: Words
    tone: Tone = Tone.PLAIN
