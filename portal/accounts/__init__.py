"""Premises, accounts, people, who occupies what and when, and the audit trail."""
