"""Meters, reads, and the usage periods between them."""
