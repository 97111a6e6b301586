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

SHORTEST_PASSWORD = 10
_LONGEST_PASSWORD = 200
_RUNS = ("01234567890123456789", "qwertyuiopasdfghjkl", "abcdefghijklmnopqrstuvwxyz", "1q2w3e4r5t6y7u8i")
_OUR_WORDS = "water sewer electric utility district rural portal billing member office"
_FEWEST_GUESSES = 10**6
_JUDGED_LENGTH = 40  # The estimate slows sharply with length.
_ESTIMATING = threading.Lock()  # zxcvbn keeps the caller's words in a global.
# OWASP's minimum for Argon2id. Heavier settings would let a few sign-ins exhaust a small server's memory.
_HASHER = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)


def hash_password(password: str, *known: str) -> str:
    """`known` is what a guesser would try first: the email address and the district's name."""
    if not SHORTEST_PASSWORD <= len(password) <= _LONGEST_PASSWORD:
        limits = f"{SHORTEST_PASSWORD} to {_LONGEST_PASSWORD}"
        raise InvalidAnswer(f"Choose a password of {limits} characters.", "password")
    if _is_easy(password, known):
        raise InvalidAnswer("That password is too easy to guess. Try three unrelated words.", "password")
    return _HASHER.hash(unicodedata.normalize("NFKC", password))


def _is_easy(password: str, known: tuple[str, ...]) -> bool:
    from zxcvbn import zxcvbn  # Its lists of common passwords, names and words are slow to load.

    parts = [re.findall(r"[^\W_]+", each.lower()) for each in (*known, _OUR_WORDS)]
    words = [*known, *("".join(each) for each in parts), *(word for each in parts for word in each)]
    lower = password.lower()
    with _ESTIMATING:
        guesses = zxcvbn(lower[:_JUDGED_LENGTH], words)["guesses"]
    return guesses < _FEWEST_GUESSES or any(lower in run or lower in run[::-1] for run in _RUNS)


def password_matches(password_hash: str | None, password: str) -> bool:
    """Takes as long when there is no such login, so that timing does not show who has one."""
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
