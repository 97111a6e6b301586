"""Hands one text or call to Twilio, and checks that a webhook came from Twilio."""

from collections.abc import Mapping
from typing import Any

from portal.district.settings import Settings
from portal.messaging.failures import MaybeSent, NotSent, SenderDown
from portal.messaging.tables import Message
from portal.messaging.texts import append_if_it_fits

TIMEOUT_SECONDS = 15.0
_LONGEST_IN_QUEUE_SECONDS = 3600  # Twilio would keep trying for ten hours, far into the quiet hours.
_VOICES = {"es": {"language": "es-US", "voice": "Polly.Lupe"}}
_ERRORS = {
    21211: ("That is not a working number", "dead"),
    21610: ("They replied STOP", "stop"),
    21614: ("That number cannot take texts", "dead"),
    30003: ("The phone was off or out of range", ""),
    30004: ("The phone blocks our texts", ""),
    30005: ("The carrier does not know that number", "dead"),
    30006: ("That number is a landline", "dead"),
    30007: ("The carrier filtered the text", ""),
    30034: ("The district's number is not registered for texting (10DLC)", ""),
}


def failure_for(code: int | None, otherwise: str) -> NotSent:
    cause, blocks_number = _ERRORS.get(code or 0, (otherwise, ""))
    return NotSent(f"{cause} (Twilio {code})" if code else cause, is_final=True, blocks_number=blocks_number)


def send_by_phone(settings: Settings, message: Message) -> str:
    """Returns Twilio's id for it."""
    import requests
    from twilio.base.exceptions import TwilioRestException
    from urllib3.exceptions import MaxRetryError

    try:
        return _create(settings, message)
    except TwilioRestException as error:
        if error.status in (401, 403, 404, 429, 503):
            raise SenderDown(
                f"Twilio is not taking messages (HTTP {error.status}, code {error.code})"
            ) from None
        if error.status >= 500:
            raise MaybeSent(f"Twilio had a fault (HTTP {error.status})") from None
        raise failure_for(error.code, "Twilio refused it") from None
    except (requests.RequestException, ValueError) as error:
        # urllib3 wraps only those failures that come before the request has been written.
        if error.args and isinstance(error.args[0], MaxRetryError):
            raise SenderDown("Twilio could not be reached") from None
        raise MaybeSent("Twilio did not answer") from None


def is_from_twilio(settings: Settings, url: str, fields: Mapping[str, str], signature: str) -> bool:
    from twilio.request_validator import RequestValidator

    return bool(RequestValidator(settings.twilio_auth_token).validate(url, fields, signature))


def twilio_client(settings: Settings) -> Any:
    from twilio.http.http_client import TwilioHttpClient
    from twilio.rest import Client

    http = TwilioHttpClient(pool_connections=False, timeout=TIMEOUT_SECONDS)
    client = Client(settings.twilio_account_sid, settings.twilio_auth_token, http_client=http)
    client.api.base_url = settings.twilio_api_base or client.api.base_url
    return client


def _create(settings: Settings, message: Message) -> str:
    from twilio.twiml.voice_response import VoiceResponse

    client = twilio_client(settings)
    site = settings.portal_public_url
    # Our own id is in the address, so that a callback finds the message even if Twilio's answer was lost.
    options = {"status_callback": f"{site}/webhooks/twilio/status?message={message.id}"} if site else {}
    if message.channel == "voice":
        speech = VoiceResponse()
        speech.say(message.body, loop=2, **_VOICES.get(message.language, {}))
        options |= {"from_": settings.twilio_from, "machine_detection": "DetectMessageEnd"}
        return str(client.calls.create(to=message.recipient, twiml=str(speech), **options).sid)
    service = settings.twilio_messaging_service_sid
    options |= {"messaging_service_sid": service} if service else {"from_": settings.twilio_from}
    body = append_if_it_fits(message.body, site + message.link if site and message.link else "")
    sent = client.messages.create(
        to=message.recipient, body=body, validity_period=_LONGEST_IN_QUEUE_SECONDS, **options
    )
    return str(sent.sid)
