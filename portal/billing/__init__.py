"""Bill runs and statements."""
