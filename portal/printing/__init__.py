"""Bills and letters as PDF."""
