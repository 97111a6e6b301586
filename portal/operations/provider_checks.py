"""The doctor's questions to Stripe and Twilio. No finding quotes a secret."""

import json
import time
from collections.abc import Iterator

import requests
import stripe
from sqlalchemy import select
from twilio.base.exceptions import TwilioException, TwilioRestException

from portal.core.wording import count
from portal.district.instance import District
from portal.language.phrases import series
from portal.messaging.twilio_sender import twilio_client
from portal.operations.findings import Finding, bad, good, warn
from portal.payments.online.gateway import GatewayError
from portal.payments.stripe.gateway import client_for, translated_errors
from portal.payments.stripe.webhooks import EVENTS
from portal.payments.tables import WebhookEvent

_ARRIVES_WITHIN_SECONDS = 600


def check_stripe(district: District) -> Iterator[Finding]:
    settings = district.settings
    with district.read() as step:
        online = step.policy.payments.online
    if not settings.stripe_secret_key:
        yield (
            bad("stripe_secret_key is not set, so members cannot pay online.")
            if online
            else good("The policy takes no online payments.")
        )
        return
    if settings.stripe_secret_key.startswith("pk_"):
        yield bad("stripe_secret_key is the publishable key. Use the secret one, which starts with sk_.")
        return
    try:
        with translated_errors():
            is_live = client_for(settings).v1.balance.retrieve().livemode
    except GatewayError as error:
        yield bad(f"The key could not be used. {error}")
        return
    yield (
        good("The key works, in live mode.")
        if is_live
        else warn("The key is in test mode. Anyone could pay a real bill with a test card.")
    )
    if len({(each.fee, each.fee_percent) for each in online.values()}) > 1 or any(
        each.fee_percent for each in online.values()
    ):
        yield warn(
            "Card networks want a convenience fee to be flat, and the same for every online method. "
            "The policy's is not."
        )


def check_webhook(district: District) -> Iterator[Finding]:
    settings = district.settings
    if not settings.stripe_secret_key:
        return
    if not settings.stripe_webhook_secret.startswith("whsec_"):
        yield bad("stripe_webhook_secret must be the endpoint's signing secret, which starts with whsec_.")
        return
    if not settings.portal_public_url:
        return
    url = f"{settings.portal_public_url}/webhooks/stripe"
    yield _ping(url, settings.stripe_webhook_secret)
    try:
        with translated_errors():
            api = client_for(settings).v1
            endpoints = [each for each in api.webhook_endpoints.list({"limit": 100}).data if each.url == url]
            if not (enabled := [each for each in endpoints if each.status == "enabled"]):
                yield bad(
                    f"Stripe has {'disabled its' if endpoints else 'no'} "
                    f"endpoint for {url}, in this key's mode."
                )
                return
            before = int(time.time()) - _ARRIVES_WITHIN_SECONDS
            sent = api.events.list(
                {"types": list(EVENTS), "limit": 5, "created": {"gte": enabled[0].created, "lte": before}}
            ).data
    except GatewayError as error:
        yield bad(f"Stripe's endpoints could not be listed. {error}")
        return
    wanted = {name for each in enabled for name in each.enabled_events}
    if missing := [name for name in EVENTS if name not in wanted and "*" not in wanted]:
        yield bad(f"The endpoint does not send {series(missing)}.")
    with district.read() as step:
        arrived = step.db.scalars(
            select(WebhookEvent.id).where(WebhookEvent.id.in_(each.id for each in sent))
        ).all()
    if not sent:
        yield warn(
            "Stripe has sent no event yet, so the signing secret is not proven. "
            "Make a payment, and look again in ten minutes."
        )
    elif arrived:
        yield good("Stripe's events arrive, and their signatures match.")
    else:
        yield bad(
            f"None of Stripe's last {count(len(sent), 'event')} was accepted. "
            "The signing secret may be another endpoint's."
        )


def check_twilio(district: District) -> Iterator[Finding]:
    settings = district.settings
    if not settings.has_twilio:
        is_begun = settings.twilio_account_sid or settings.twilio_auth_token or settings.twilio_from
        yield (bad if is_begun else warn)(
            "twilio_account_sid, twilio_auth_token and twilio_from are not "
            "all set, so members get no texts or calls."
        )
        return
    try:
        client = twilio_client(settings)
        account = client.api.v2010.accounts(settings.twilio_account_sid).fetch()
        numbers = client.incoming_phone_numbers.list(phone_number=settings.twilio_from, limit=1)
    except (TwilioException, requests.RequestException, ValueError) as error:
        cause = (
            f"Twilio answered {error.status}"
            if isinstance(error, TwilioRestException)
            else "Twilio did not answer"
        )
        yield bad(f"The account could not be used. {cause}.")
        return
    inbound = f"{settings.portal_public_url}/webhooks/twilio/inbound"
    if account.status != "active":
        yield bad(f"The account is {account.status}.")
    elif account.type == "Trial":
        yield bad("The account is a trial, which reaches only verified phones.")
    elif not numbers:
        yield bad(f"{settings.twilio_from} is not one of this account's numbers.")
    elif numbers[0].sms_url != inbound:
        level = warn if settings.twilio_messaging_service_sid else bad
        yield level(
            f"The number does not post its texts to {inbound}, so STOP and BAL may not reach the portal."
        )
    else:
        yield good(f"{settings.twilio_from} is this account's, and its texts come here.")


def _ping(url: str, secret: str) -> Finding:
    """Shows that the running server has this secret too, and that the proxy lets events by."""
    body = json.dumps({"id": "portal-doctor", "type": "portal.doctor", "data": {"object": {}}})
    signature = stripe.WebhookSignature.generate_signature_header(body, secret)
    try:
        status = requests.post(
            url, body, headers={"Stripe-Signature": signature}, timeout=10, allow_redirects=False
        ).status_code
    except requests.RequestException:
        return bad(f"{url} does not answer from this machine.")
    if status == 200:
        return good("The running server accepts an event signed with this secret.")
    return bad(
        f"The running server answered {status} to an event signed with this secret. "
        "Restart it after changing settings."
    )
