"""The columns that an import knows, and the headers that can mean them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

_IN_BRACKETS = re.compile(r"(.+?) ?[(\[](.+)[)\]]")


@dataclass(frozen=True)
class Column:
    name: str
    spellings: str = ""  # Other headers for it, separated by commas.
    is_required: bool = False
    holds: str = "text"  # Or date, money, number, or usage: a number whose header may name its unit.

    def rank(self, header: str) -> int | None:
        """0 for the column's own name, 1 for another spelling, None for some other column."""
        if self.holds == "usage" and unit_in(header):
            header = _IN_BRACKETS.sub(r"\1", header)
        return self._ranks.get(header_key(header))

    @cached_property
    def _ranks(self) -> dict[str, int]:
        return {header_key(each): 1 for each in self.spellings.split(",") if each} | {
            header_key(self.name): 0
        }


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    words = re.findall(r"[a-z0-9]+|#", re.sub(r"\((\$|usd|optional|required)\)", "", header.lower()))
    return "".join("number" if word in ("#", "no", "num", "nbr") else word for word in words)


def unit_in(header: str) -> str:
    """The `kgal` of `Read (kgal)`."""
    found = _IN_BRACKETS.fullmatch(header.strip())
    return found[2] if found and header_key(f"({found[2]})") else ""


def candidates(header: Sequence[str], column: Column) -> list[int]:
    """The positions that have the best claim to be this column."""
    ranks = {index: rank for index, text in enumerate(header) if (rank := column.rank(text)) is not None}
    return [index for index, rank in ranks.items() if rank == min(ranks.values())]
