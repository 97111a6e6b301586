"""One typed picture of an account, loaded for many accounts at once."""
