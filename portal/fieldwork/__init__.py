"""Work orders, the meter system's webhook, and the watch for leaks."""
