"""Prepaid service: daily charges, low-balance alerts, disconnecting and reconnecting."""
