"""Autopay: the mandate that a member signs, and each month's reminder and draft."""
