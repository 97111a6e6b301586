"""The double-entry, append-only books, and what they say each account owes."""
