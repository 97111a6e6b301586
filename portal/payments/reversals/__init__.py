"""Money that goes back to a payer: returns, disputes, refunds and voids."""
