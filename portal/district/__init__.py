"""An opened instance: its settings, policy in force, clock and transactions."""
