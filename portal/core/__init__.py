"""Money, time, parsing, the database and errors."""
