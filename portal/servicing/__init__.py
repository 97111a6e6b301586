"""Keeps an account up to date after any change, whichever plan it is on."""
