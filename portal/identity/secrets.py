"""Passwords and random tokens. Argon2 is slow on purpose, so it never runs inside a write transaction."""

import hashlib
import secrets
import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from portal.core.errors import InvalidValue

SHORTEST_PASSWORD = 10
_LONGEST_PASSWORD = 200
_RUNS = ("01234567890123456789", "qwertyuiopasdfghjkl", "abcdefghijklmnopqrstuvwxyz", "1q2w3e4r5t6y7u8i")
# OWASP's minimum for Argon2id. Heavier settings would let a few sign-ins exhaust a small server's memory.
_HASHER = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)


def hash_password(password: str) -> str:
    lower = password.lower()
    if not SHORTEST_PASSWORD <= len(password) <= _LONGEST_PASSWORD:
        limits = f"{SHORTEST_PASSWORD} to {_LONGEST_PASSWORD}"
        raise InvalidValue(f"Choose a password of {limits} characters.", "password")
    is_a_run = any(lower in run or lower in run[::-1] for run in _RUNS)
    if is_a_run or len(set(lower)) < 4 or lower.strip("0123456789!") == "password":
        raise InvalidValue("That password is too easy to guess. Try three unrelated words.", "password")
    return _HASHER.hash(unicodedata.normalize("NFKC", password))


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
