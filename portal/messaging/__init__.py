"""Alerts, consent, the outbox and its senders."""
