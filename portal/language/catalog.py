"""Loads a language's .po files, and indexes their phrases for matching."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import polib

PLACEHOLDER = re.compile(r"\{([a-z]+\d?)\}")


@dataclass(frozen=True)
class Pattern:
    words: tuple[str, ...]  # What comes before, between and after the placeholders.
    names: tuple[str, ...]
    translation: str
    anchor: str  # The longest of `words`.


class Catalog:
    """An entry serves with or without its full stop, and with its first letter in either case."""

    def __init__(self, entries: Iterable[tuple[str, str]]) -> None:
        given = {english.removesuffix("."): other.removesuffix(".") for english, other in entries}
        self.exact: dict[str, str] = {}
        patterns = []
        for english, other in (dict(_in_the_other_case(given)) | given).items():
            parts = PLACEHOLDER.split(english)
            if parts[1:]:
                patterns.append(
                    Pattern(tuple(parts[::2]), tuple(parts[1::2]), other, max(parts[::2], key=len))
                )
            else:
                self.exact[english] = other
        self._by_initial: dict[str, list[Pattern]] = defaultdict(list)
        for pattern in patterns:
            self._by_initial[pattern.words[0][:1]].append(pattern)

    def patterns_for(self, phrase: str) -> list[Pattern]:
        """Those that may fit, the most specific first."""
        likely = [
            each
            for initial in (phrase[:1], "")
            for each in self._by_initial.get(initial, ())
            if each.anchor in phrase and phrase.startswith(each.words[0]) and phrase.endswith(each.words[-1])
        ]
        return sorted(likely, key=lambda each: -sum(map(len, each.words)))


@cache
def entries_of(language: str) -> list[polib.POEntry]:
    files = sorted((Path(__file__).parent / language).glob("*.po"))
    return [
        entry for file in files for entry in polib.pofile(str(file), encoding="utf-8").translated_entries()
    ]


@cache
def catalog_of(language: str, context: str = "") -> Catalog:
    """An entry with a msgctxt is too loose for general use, and serves only where that context is named."""
    return Catalog(
        (each.msgid, each.msgstr) for each in entries_of(language) if each.msgctxt in (None, context)
    )


def _in_the_other_case(entries: dict[str, str]) -> Iterator[tuple[str, str]]:
    for english, other in entries.items():
        if english[0].isalpha():
            start = 2 if other.startswith("¿") else 1
            initial = other[:start].lower() if english[0].isupper() else other[:start].upper()
            yield english[0].swapcase() + english[1:], initial + other[start:]
