"""A sandbox with sample history, made by the real services."""
