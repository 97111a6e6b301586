"""Money in, at the counter, from a file or online, and money that goes back to a payer."""
