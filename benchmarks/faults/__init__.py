"""Fault drills. Each breaks a running portal, and compares its books with those of an undisturbed run."""
