"""Money in: at the counter, from a file, and by card behind one gateway interface."""
