"""The language of the reader at hand: the visitor being served, or the person whose copy is being printed."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_CHOSEN = ContextVar("language", default="")


def readers_choice() -> str:
    """Return the code of the reader's language. It is blank, and reads as English, if they chose none."""
    return _CHOSEN.get()


@contextmanager
def reading_in(language: str) -> Iterator[None]:
    token = _CHOSEN.set(language)
    try:
        yield
    finally:
        _CHOSEN.reset(token)
