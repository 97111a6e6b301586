"""The languages on offer, and the one that the reader at hand has chosen."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from portal.core.errors import InvalidValue

ENGLISH, SPANISH = "en", "es"
LANGUAGES = {ENGLISH: "English", SPANISH: "Español"}
_SPELLINGS = {ENGLISH: "en eng english inglés ingles", SPANISH: "es spa spanish español espanol"}
_CHOSEN = ContextVar("language", default="")


def parse_language(text: str) -> str:
    for language, spellings in _SPELLINGS.items():
        if text.lower().partition("-")[0] in spellings.split():
            return language
    raise InvalidValue("must be English or Spanish")


def readers_choice() -> str:
    """That of the visitor being served, or of the person whose copy is being printed. Blank for none."""
    return _CHOSEN.get()


@contextmanager
def reading_in(language: str) -> Iterator[None]:
    token = _CHOSEN.set(language)
    try:
        yield
    finally:
        _CHOSEN.reset(token)
