"""The typed policy, its loader and the shipped files."""
