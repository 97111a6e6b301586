"""Keeps texts in the GSM-7 alphabet. One other character would cut a segment from 160 characters to 70."""

import math
import unicodedata

from portal.language.phrases import Phrase, Words, joined
from portal.policy.model import DistrictDetails

_ALPHABET = frozenset(
    "@£$¥èéùìòÇ\nØøÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?¡"
    "ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
# The last six are in GSM-7's extension table, where each counts double.
_PLAINER = str.maketrans("‘’`“”–—−×÷⁄đĐłŁ[]{}|\\", "'''\"\"---x//dDlL()()//")
_ONE_SEGMENT = 160
_EACH_OF_SEVERAL_SEGMENTS = 152


def plain_text(text: str) -> str:
    """Fold text into the alphabet, dropping the accents that it lacks and anything with no plain form."""
    if not _ALPHABET.issuperset(text):
        text = "".join(_plain_form(character) for character in text)
    return " ".join(text.split())


def with_sender(district: DistrictDetails, words: Words) -> Phrase:
    """Put the district's name in front, as every text must have it."""
    return joined(": ", [district.short_name or district.name, words])


def text_from(district: DistrictDetails, words: Words) -> str:
    """Return a text as it would be sent in English, for the office to preview."""
    return plain_text(str(with_sender(district, words)))


def segments(text: str) -> int:
    if len(text) <= _ONE_SEGMENT:
        return 1
    return math.ceil(len(text) / _EACH_OF_SEVERAL_SEGMENTS)


def append_if_it_fits(text: str, extra: str) -> str:
    """Add the extra words only if they cost no further segment."""
    longer = f"{text} {extra}".strip()
    if segments(longer) == segments(text) and plain_text(extra) == extra:
        return longer
    return text


def _plain_form(character: str) -> str:
    if character in _ALPHABET:
        return character
    parts = unicodedata.normalize("NFKD", character).translate(_PLAINER)
    return "".join(part for part in parts if part in _ALPHABET or part.isspace())
