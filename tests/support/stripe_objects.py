"""The fields of the stand-in's objects: only those that the portal reads, or that it sent and Stripe keeps.

tests/payments/test_stripe_objects.py checks them against the SDK, and against Stripe's published samples.
"""

FIELDS = {
    "balance_transaction": "created currency amount fee net type reporting_category source description",
    "charge": (
        "created currency amount amount_refunded status disputed payment_intent payment_method_details "
        "failure_code failure_balance_transaction"
    ),
    "checkout.session": (
        "created currency mode status payment_status amount_total payment_method_types metadata url "
        "success_url expires_at customer customer_email customer_details payment_intent setup_intent"
    ),
    "customer": "created",
    "dispute": "created currency amount status reason payment_intent balance_transactions",
    "event": "created type data",
    "mandate": "",
    "payment_intent": (
        "created currency amount status metadata customer payment_method payment_method_types "
        "latest_charge last_payment_error"
    ),
    "payment_method": "created customer type card us_bank_account",
    "payout": "created currency amount status arrival_date reconciliation_status",
    "refund": "created currency amount status reason metadata charge payment_intent",
    "setup_intent": "created status metadata customer payment_method mandate",
    "webhook_endpoint": "created url status enabled_events",
}

# What the stand-in notes on an object for its own use. Stripe has no such fields, and none is sent.
BOOKKEEPING = {
    "balance_transaction": {"payout"},
    "checkout.session": {"is_instant"},
    "payment_intent": {"session"},
}


def new_object(kind, object_id, now, **values):
    """Make an object with every field of its kind. Any that is not given is null."""
    names = FIELDS[kind].split()
    unknown = values.keys() - names - BOOKKEEPING.get(kind, set())
    assert not unknown, f"Add {unknown} to the fields of {kind}"
    usual = {"created": int(now), "currency": "usd"}
    return {"object": kind, "id": object_id} | {name: usual.get(name) for name in names} | values


def as_sent(value):
    """Return a reply or an event without the stand-in's bookkeeping, at any depth."""
    if isinstance(value, list):
        return [as_sent(item) for item in value]
    if isinstance(value, dict):
        kind = value.get("object")  # In an event's `data`, this is a whole object instead.
        hidden = BOOKKEEPING.get(kind, ()) if isinstance(kind, str) else ()
        return {name: as_sent(item) for name, item in value.items() if name not in hidden}
    return value


def method_details(method_type, expires=(2035, 12)):
    """Return the part that a payment method and a charge's `payment_method_details` have in common."""
    if method_type == "card":
        year, month = expires
        return {
            "type": "card",
            "card": {"brand": "visa", "last4": "4242", "exp_year": year, "exp_month": month},
        }
    return {"type": method_type, method_type: {"bank_name": "SAMPLE BANK", "last4": "6789"}}
