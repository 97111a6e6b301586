"""Money that staff take in the office: payments, their corrections and the cash drawer."""
