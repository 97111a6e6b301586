"""Calls from providers. A signature stands in for the sign-in and the CSRF token."""

from flask import Blueprint, Response, abort, request

from portal.core.errors import PortalError
from portal.messaging.receipts import record_status
from portal.messaging.twilio_sender import is_from_twilio
from portal.payments.stripe.webhooks import handle_stripe_event
from portal.web import security_log
from portal.web.access import ANYONE, allow
from portal.web.context import district, site_url, writing
from portal.web.text_replies import answer_text

pages = Blueprint("webhooks", __name__, url_prefix="/webhooks")


@pages.errorhandler(PortalError)
def refuse(error: PortalError) -> Response:
    security_log.note("webhook refused")
    return Response(f"{error}\n", 400, mimetype="text/plain")


@pages.post("/stripe")
@allow(ANYONE)
def stripe() -> Response:
    if district().is_sandbox or not district().settings.has_stripe:
        raise PortalError("Stripe is not set up here.")
    is_done = handle_stripe_event(district(), request.get_data(), request.headers.get("Stripe-Signature", ""))
    return Response(status=200 if is_done else 503)


@pages.post("/twilio/status")
@allow(ANYONE)
def twilio_status() -> Response:
    _check_twilio_signature()
    with writing("Twilio") as change:
        record_status(change, request.args.get("message", ""), request.form)
    return Response(status=204)


@pages.post("/twilio/inbound")
@allow(ANYONE)
def twilio_inbound() -> Response:
    from twilio.twiml.messaging_response import MessagingResponse

    _check_twilio_signature()
    text = request.form
    keyword = text.get("OptOutType")
    with writing("member, by text") as change:
        reply = answer_text(change, text["From"], text.get("Body", ""), text["MessageSid"], keyword or "")
    answer = MessagingResponse()
    if keyword is None:  # When it names a keyword, Twilio has already replied.
        answer.message(reply)
    return Response(str(answer), mimetype="text/xml")


def _check_twilio_signature() -> None:
    """Refuse a forged call. Twilio signs the address it called, which a proxy may have changed."""
    if district().is_sandbox or not district().settings.has_twilio:
        raise PortalError("Twilio is not set up here.")
    url = site_url() + request.full_path.removesuffix("?")
    signature = request.headers.get("X-Twilio-Signature", "")
    if not is_from_twilio(district().settings, url, request.form, signature):
        security_log.note("webhook refused")
        abort(Response("The signature does not match.\n", 403, mimetype="text/plain"))
