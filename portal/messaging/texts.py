"""Keeps texts in the GSM-7 alphabet. One other character would cut a segment from 160 characters to 70."""

import unicodedata

from portal.policy.model import DistrictDetails

_ALPHABET = frozenset(
    "@£$¥èéùìòÇ\nØøÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?¡"
    "ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
# The last six are in GSM-7's extension table, where each counts double.
_PLAINER = str.maketrans("‘’`“”–—−×÷⁄đĐłŁ[]{}|\\", "'''\"\"---x//dDlL()()//")
_ONE_SEGMENT, _EACH_OF_SEVERAL = 160, 152


def plain_text(text: str) -> str:
    """Accents that the alphabet lacks are dropped, and so is anything with no plain form."""
    parts = (c if c in _ALPHABET else unicodedata.normalize("NFKD", c).translate(_PLAINER) for c in text)
    return " ".join("".join(c for c in "".join(parts) if c in _ALPHABET or c.isspace()).split())


def text_from(district: DistrictDetails, words: str) -> str:
    return plain_text(f"{district.short_name or district.name}: {words}")


def segments(text: str) -> int:
    return 1 if len(text) <= _ONE_SEGMENT else -(-len(text) // _EACH_OF_SEVERAL)


def append_if_it_fits(text: str, extra: str) -> str:
    """Adds the extra words only if they cost no further segment."""
    longer = f"{text} {extra}".strip()
    return longer if segments(longer) == segments(text) and plain_text(extra) == extra else text
