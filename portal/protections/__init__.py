"""Help before a shut-off: a medical certificate, a pledge, a bankruptcy and a later due date."""
