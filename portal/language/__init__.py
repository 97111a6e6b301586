"""Puts finished English into a member's language. Rows are stored in English, because staff read them too."""
