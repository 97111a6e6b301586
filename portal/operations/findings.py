"""What a check has to say."""

from functools import partial
from typing import Literal, NamedTuple


class Finding(NamedTuple):
    level: Literal["ok", "warning", "FAILED"]
    words: str


good, warn, bad = partial(Finding, "ok"), partial(Finding, "warning"), partial(Finding, "FAILED")
