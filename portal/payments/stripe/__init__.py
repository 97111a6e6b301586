"""Stripe: the gateway that calls it, its objects in our terms, and its webhooks."""
