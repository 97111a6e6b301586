"""Passwords and random tokens. Argon2 is slow on purpose, so it never runs inside a write transaction."""

import hashlib
import re
import secrets
import threading
import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from portal.core.errors import InvalidAnswer
from portal.language.phrases import phrase

SHORTEST_PASSWORD = 10
_LONGEST_PASSWORD = 200
_KEYBOARD_RUNS = (
    "01234567890123456789",
    "qwertyuiopasdfghjkl",
    "abcdefghijklmnopqrstuvwxyz",
    "1q2w3e4r5t6y7u8i",
)
_OUR_WORDS = "water sewer electric utility district rural portal billing member office"
_FEWEST_GUESSES = 10**6
_JUDGED_LENGTH = 40  # The estimate slows sharply with length.
_ESTIMATING = threading.Lock()  # zxcvbn keeps the caller's words in a global.
# OWASP's minimum for Argon2id. Heavier settings would let a few sign-ins exhaust a small server's memory.
_HASHER = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)


def hash_password(password: str, *known: str) -> str:
    """Hash a password, or refuse a weak one.

    `known` is what a guesser would try first: the email address and the district's name.
    """
    if not SHORTEST_PASSWORD <= len(password) <= _LONGEST_PASSWORD:
        message = phrase(
            "Choose a password of %(shortest)s to %(longest)s characters.",
            shortest=SHORTEST_PASSWORD,
            longest=_LONGEST_PASSWORD,
        )
        raise InvalidAnswer(message, "password")
    if _is_easy(password, known):
        raise InvalidAnswer(
            phrase("That password is too easy to guess. Try three unrelated words."), "password"
        )
    return _HASHER.hash(unicodedata.normalize("NFKC", password))


def _is_easy(password: str, known: tuple[str, ...]) -> bool:
    from zxcvbn import zxcvbn  # Its lists of common passwords, names and words are slow to load.

    lowered = password.lower()
    if any(lowered in run or lowered in run[::-1] for run in _KEYBOARD_RUNS):
        return True
    with _ESTIMATING:
        guesses = zxcvbn(lowered[:_JUDGED_LENGTH], _first_guesses(known))["guesses"]
    return guesses < _FEWEST_GUESSES


def _first_guesses(known: tuple[str, ...]) -> list[str]:
    """List each known text whole, then with its words run together, then word by word."""
    run_together = []
    single_words = []
    for text in (*known, _OUR_WORDS):
        words = re.findall(r"[^\W_]+", text.lower())
        run_together.append("".join(words))
        single_words.extend(words)
    return [*known, *run_together, *single_words]


def password_matches(password_hash: str | None, password: str) -> bool:
    """Check a password. It takes as long with no login, so that timing does not show who has one."""
    try:
        return _HASHER.verify(password_hash or _decoy(), unicodedata.normalize("NFKC", password))
    except (VerificationError, InvalidHashError):
        return False


def new_token() -> str:
    return secrets.token_urlsafe(24)


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


@cache
def _decoy() -> str:
    return _HASHER.hash(new_token())
