"""Sample history for a sandbox, made by the real services."""
