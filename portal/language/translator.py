"""Translates a sentence at a time: by an exact entry, or else by a pattern with placeholders.

A placeholder's name says what it can hold. Figures are copied, never parsed, so they cannot change.
The weakness of matching finished English is that a reworded sentence falls out of the catalog, and
stays English; the coverage tests are there to notice.
"""

import re
from calendar import month_abbr, month_name
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from portal.language.catalog import PLACEHOLDER, Catalog, Pattern, catalog_of
from portal.language.choice import ENGLISH

_LONGEST_SENTENCE = 500
_MOST_TRIES = 6000  # For one sentence. Typed text could otherwise be divided in very many ways.
_MONTHS = {short: full for short, full in zip(month_abbr, month_name, strict=True) if short}
_TIME = r"\d{1,2}:\d\d [ap]m"
_MONTH = "|".join(_MONTHS)
_DATE = re.compile(rf"({_MONTH}) (\d{{1,2}})(?:, (\d{{4}}))?(, {_TIME})?")
_WITHIN_A_DATE = re.compile(rf"((?<=({_MONTH}) \d)|(?<=({_MONTH}) \d\d)), \d{{4}}\b|(?<=\d), {_TIME}")
_COPIED = {
    "amount": re.compile(r"[-−]?\$[-−]?\d[\d,]*(\.\d+)?"),
    "n": re.compile(r"[-−]?\d[\d,]*(\.\d+)?(( \d+)?/\d+)?"),
    "time": re.compile(_TIME),
    "phone": re.compile(r"[\d(+][\d() .+x-]+|the office"),
    "id": re.compile(r"\S*[^\s,:]"),
    "name": re.compile(rf"(?!{_TIME})[^a-z].*"),
    "address": re.compile(r".+"),
    "text": re.compile(r".+"),
}
_TRANSLATED = {
    "unit": re.compile(r"gallons?|cubic f(ee|oo)t|ccf|kWh"),
    "count": re.compile(r"\d[\d,]* [a-z ]+"),
    "month": re.compile("|".join([*_MONTHS, *_MONTHS.values()])),
    "what": re.compile(r".+"),
}
KINDS = frozenset({*_COPIED, *_TRANSLATED, "date", "nth", "label"})
_NEEDS_NO_WORDS = re.compile(rf"[\W\d_]*|{_TIME}|\S+@\S+|https?://\S+")
_BETWEEN_SENTENCES = re.compile(r"(\n\s*|(?<=[.?!]) +(?=[A-Z$\d“]))")
_ABBREVIATION = re.compile(r"(?<!\S)([A-Z]|P\.O|No|St|Rd|Dr|Ave|Hwy|Apt|Mt|Ft|Co|Inc|Dist|Mrs?|Ms|Jr)\.$")


class Translation(NamedTuple):
    text: str
    unknown: tuple[str, ...] = ()  # The parts that stayed English for want of an entry.


def translate(text: str, language: str, context: str = "") -> str:
    return text if language in ("", ENGLISH) else translation_of(text, language, context).text


def translation_of(text: str, language: str, context: str = "") -> Translation:
    parts = [
        _sentence(part, language, context) if len(part) <= _LONGEST_SENTENCE else Translation(part, (part,))
        for part in _sentences(text)
    ]
    return Translation("".join(p.text for p in parts), tuple(words for p in parts for words in p.unknown))


def _sentences(text: str) -> Iterator[str]:
    """And the space between them."""
    parts, start = _BETWEEN_SENTENCES.split(text), 0
    for index in range(1, len(parts), 2):
        if "\n" in parts[index] or not _ABBREVIATION.search(parts[index - 1][-6:]):
            yield from ("".join(parts[start:index]), parts[index])
            start = index + 1
    yield "".join(parts[start:])


@lru_cache(maxsize=8192)
def _sentence(text: str, language: str, context: str) -> Translation:
    words = text.strip().removesuffix(".")
    found = _Search(catalog_of(language, context)).phrase(words)
    if found is None:
        return Translation(text, (text.strip(),))
    return Translation(text.replace(words, found.text, 1), found.unknown)


class _Search:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self._tries = catalog, 0
        self._seen: dict[str, Translation | None] = {}

    def phrase(self, words: str) -> Translation | None:
        if words in self._catalog.exact:
            return Translation(self._catalog.exact[words])
        if _NEEDS_NO_WORDS.fullmatch(words):
            return Translation(words)
        if words not in self._seen:
            self._seen[words] = self._date(words) or self._by_pattern(words)
        return self._seen[words]

    def _by_pattern(self, words: str) -> Translation | None:
        best = None
        for pattern in self._catalog.patterns_for(words):
            for values in self._fits(pattern, words[len(pattern.words[0]) :], 0):
                found = _filled(pattern, values)
                if not found.unknown:
                    return found
                if best is None or len("".join(found.unknown)) < len("".join(best.unknown)):
                    best = found
        return best

    def _fits(self, pattern: Pattern, rest: str, index: int) -> Iterator[list[Translation]]:
        """Each way to fill the placeholders from `index` on."""
        kind, after = pattern.names[index].rstrip("0123456789"), pattern.words[index + 1]
        is_last = index == len(pattern.names) - 1
        end = len(rest) - len(after) if is_last else rest.find(after, 1)
        while end > 0 and self._tries < _MOST_TRIES:
            self._tries += 1
            value = None if _WITHIN_A_DATE.match(rest, end) else self._value(kind, rest[:end])
            if is_last:
                yield from [[value]] if value else []
                return
            if value:
                for others in self._fits(pattern, rest[end + len(after) :], index + 1):
                    yield [value, *others]
            end = rest.find(after, end + 1)

    def _value(self, kind: str, words: str) -> Translation | None:
        if kind not in _COPIED and words.count("(") != words.count(")"):
            return None
        if kind == "date":
            return self._date(words)
        if kind == "nth":
            return Translation(words[:-2]) if re.fullmatch(r"\d+(st|nd|rd|th)", words) else None
        if kind == "label":  # The district may have named it itself.
            return self.phrase(words) or (Translation(words, (words,)) if len(words) <= 60 else None)
        if not (_COPIED.get(kind) or _TRANSLATED[kind]).fullmatch(words):
            return None
        return Translation(words) if kind in _COPIED and words != "the office" else self.phrase(words)

    def _date(self, words: str) -> Translation | None:
        if not (found := _DATE.fullmatch(words)):
            return None
        month, day, year, time = found.groups("")
        return Translation(f"{day} de {self._catalog.exact[_MONTHS[month]]}{year and f' de {year}'}{time}")


def _filled(pattern: Pattern, values: list[Translation]) -> Translation:
    by_name = dict(zip(pattern.names, values, strict=True))
    return Translation(
        PLACEHOLDER.sub(lambda found: by_name[found[1]].text, pattern.translation),
        tuple(words for value in values for words in value.unknown),
    )
