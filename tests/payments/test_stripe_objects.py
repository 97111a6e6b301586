"""The stand-in for Stripe makes its own objects. These tests keep them true to Stripe's."""

import json
import time

import pytest
import stripe

from tests.support.outside import shared_file
from tests.support.stripe_objects import FIELDS, as_sent
from tests.support.stripe_server import KEY, StripeServer

# These have keys of the caller's choosing, or hold an object of any kind.
OPEN_ENDED = ("metadata", "data")
# Stripe sends these only when they apply, and they do not to its samples. The SDK's test covers them.
OMITTED_FROM_SAMPLES = (
    "charge.payment_method_details.us_bank_account",
    "payment_intent.last_payment_error.code",
    "payment_method.us_bank_account",
)


@pytest.fixture(scope="module")
def made():
    """Every object, as it would be sent, after one of each thing that can happen to a payment."""
    server = StripeServer()
    server.url = "http://127.0.0.1"

    def open_page(mode, method_type):
        form = {
            "mode": mode,
            "allowed_payment_method_types[0]": method_type,
            "line_items[0][price_data][unit_amount]": 5000,
            "metadata[portal_reference]": "sample",
            "customer_email": "payer@example.com",
            "success_url": "http://127.0.0.1/done",
            "expires_at": int(time.time()) + 3600,
        }
        headers = {"Authorization": f"Bearer {KEY}"}
        assert (
            server.app.test_client().post("/v1/checkout/sessions", data=form, headers=headers).status_code
            == 200
        )
        return server.latest

    open_page("payment", "card")
    server.pay(open_page("payment", "card"), "card_declined")
    server.clear(server.pay(open_page("payment", "us_bank_account")), "insufficient_funds")
    paid = server.pay(open_page("payment", "card"))
    server.refund(paid, 1000, reason="fraudulent")
    server.win(server.dispute(paid))
    for method_type in ("card", "us_bank_account"):
        method = server.save(open_page("setup", method_type))
        server.new_intent(5000, [method_type], {}, method["id"])
    server.pay_out()
    server.new(
        "webhook_endpoint", url="http://127.0.0.1/webhooks/stripe", status="enabled", enabled_events=["*"]
    )
    objects = as_sent(list(server.objects.values()))
    assert {made["object"] for made in objects} == FIELDS.keys()
    return objects


def disagreements(ours, sample, path):
    """Yield each of our fields that the sample lacks or has with another type. A null shows no type."""
    if ours is None or sample is None:
        return
    if type(ours) is not type(sample):
        yield f"{path} is {type(ours).__name__}, not {type(sample).__name__}"
    elif isinstance(ours, list) and sample:
        for item in ours:
            yield from disagreements(item, sample[0], f"{path}[]")
    elif isinstance(ours, dict):
        for name, value in ours.items():
            if name in sample:
                shallow = {} if name in OPEN_ENDED and isinstance(value, dict) else value
                yield from disagreements(shallow, sample[name], f"{path}.{name}")
            elif f"{path}.{name}" not in OMITTED_FROM_SAMPLES:
                yield f"{path}.{name} is not in the sample"


def unknown_fields(ours, sdk_class):
    """Yield each of our fields that the SDK's class, or the class of a part of it, does not declare."""
    for name, value in ours.items():
        if name not in sdk_class.__annotations__:
            yield f"{sdk_class.__qualname__}.{name}"
        elif isinstance(value, dict) and name in sdk_class._inner_class_types:
            yield from unknown_fields(value, sdk_class._inner_class_types[name])


def test_our_objects_agree_with_stripes_published_samples(made):
    published = json.loads(shared_file("providers/stripe-fixtures.json").read_text())
    samples = published.get("resources", published)
    assert FIELDS.keys() - samples.keys() == {"payout", "webhook_endpoint"}  # The next test has these.
    found = set()
    for ours in made:
        found.update(disagreements(ours, samples.get(ours["object"]), ours["object"]))
    assert found == set()


def test_the_sdk_knows_every_field_of_our_objects(made):
    for ours in made:
        sdk_class = type(stripe.convert_to_stripe_object(ours))
        assert ours["object"] == sdk_class.OBJECT_NAME
        assert list(unknown_fields(ours, sdk_class)) == []


def test_a_wrong_name_or_type_would_be_found():
    sample = {"amount": 100, "card": {"last4": "4242"}, "reason": None}
    ours = {"amount": "100", "card": {"last_four": "4242"}, "reason": "fraudulent"}
    assert list(disagreements(ours, sample, "charge")) == [
        "charge.amount is str, not int",
        "charge.card.last_four is not in the sample",
    ]
