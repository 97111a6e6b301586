"""Looking after an instance: backups, and checks of its setup."""
