"""Hands one text or call to Twilio, and checks that a webhook came from Twilio."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from portal.district.settings import Settings
from portal.language.phrases import phrase_for
from portal.messaging.enums import BlockReason, Channel
from portal.messaging.errors import MaybeSent, NotSent, SenderDown
from portal.messaging.tables import Message
from portal.messaging.texts import append_if_it_fits

TIMEOUT_SECONDS = 15.0
_LONGEST_IN_QUEUE_SECONDS = 3600  # Twilio would keep trying for ten hours, far into the quiet hours.
_NOT_TAKING_MESSAGES = (401, 403, 404, 429, 503)

# Translators: the language code that Twilio's <Say> takes, such as fr-CA.
_SPOKEN_LANGUAGE = phrase_for("setting", "en-US")
# Translators: one of Twilio's voices for that language, such as Polly.Chantal.
_VOICE = phrase_for("setting", "default voice")


class _KnownError(NamedTuple):
    cause: str
    blocks_number: BlockReason | None = None


_ERRORS = {
    21211: _KnownError("That is not a working number", BlockReason.DEAD),
    21610: _KnownError("They replied STOP", BlockReason.STOP),
    21614: _KnownError("That number cannot take texts", BlockReason.DEAD),
    30003: _KnownError("The phone was off or out of range"),
    30004: _KnownError("The phone blocks our texts"),
    30005: _KnownError("The carrier does not know that number", BlockReason.DEAD),
    30006: _KnownError("That number is a landline", BlockReason.DEAD),
    30007: _KnownError("The carrier filtered the text"),
    30034: _KnownError("The district's number is not registered for texting (10DLC)"),
}


def failure_for(code: int | None, otherwise: str) -> NotSent:
    """Explain one of Twilio's error codes. `otherwise` is the cause of any that we do not know."""
    if not code:
        return NotSent(otherwise, is_final=True)
    error = _ERRORS.get(code, _KnownError(otherwise))
    return NotSent(f"{error.cause} (Twilio {code})", is_final=True, blocks_number=error.blocks_number)


def voice_options(language: str) -> dict[str, str]:
    """Return what a language's catalog sets for calls. Twilio's defaults serve for the rest."""
    options = {}
    for name, setting in (("language", _SPOKEN_LANGUAGE), ("voice", _VOICE)):
        if setting.in_language(language) != str(setting):
            options[name] = setting.in_language(language)
    return options


def send_by_phone(settings: Settings, message: Message) -> str:
    """Send a text or place a call, and return Twilio's id for it."""
    import requests
    from twilio.base.exceptions import TwilioRestException
    from urllib3.exceptions import MaxRetryError

    try:
        if message.channel == Channel.VOICE:
            return _place_call(settings, message)
        return _send_text(settings, message)
    except TwilioRestException as error:
        if error.status in _NOT_TAKING_MESSAGES:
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


def _place_call(settings: Settings, message: Message) -> str:
    from twilio.twiml.voice_response import VoiceResponse

    speech = VoiceResponse()
    speech.say(message.body, loop=2, **voice_options(message.language))
    call = twilio_client(settings).calls.create(
        to=message.recipient,
        from_=settings.twilio_from,
        twiml=str(speech),
        machine_detection="DetectMessageEnd",
        **_callback_options(settings, message),
    )
    return str(call.sid)


def _send_text(settings: Settings, message: Message) -> str:
    options = _callback_options(settings, message)
    if settings.twilio_messaging_service_sid:
        options["messaging_service_sid"] = settings.twilio_messaging_service_sid
    else:
        options["from_"] = settings.twilio_from
    body = message.body
    if settings.portal_public_url and message.link:
        body = append_if_it_fits(body, settings.portal_public_url + message.link)
    text = twilio_client(settings).messages.create(
        to=message.recipient, body=body, validity_period=_LONGEST_IN_QUEUE_SECONDS, **options
    )
    return str(text.sid)


def _callback_options(settings: Settings, message: Message) -> dict[str, str]:
    """Our own id is in the address, so that a callback finds the message even if Twilio's answer was lost."""
    if not settings.portal_public_url:
        return {}
    return {"status_callback": f"{settings.portal_public_url}/webhooks/twilio/status?message={message.id}"}
