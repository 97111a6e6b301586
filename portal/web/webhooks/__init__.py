"""Calls from providers. A signature stands in for the sign-in and the CSRF token."""

from flask import Blueprint, Response, request

from portal.core.errors import PortalError
from portal.payments.webhooks import handle_stripe_event
from portal.web.access import ANYONE, allow
from portal.web.context import district

pages = Blueprint("webhooks", __name__, url_prefix="/webhooks")


@pages.errorhandler(PortalError)
def refuse(error: PortalError) -> Response:
    return Response(f"{error}\n", 400, mimetype="text/plain")


@pages.post("/stripe")
@allow(ANYONE)
def stripe() -> Response:
    if district().is_sandbox or not district().settings.has_stripe:
        raise PortalError("Stripe is not set up here.")
    is_done = handle_stripe_event(district(), request.get_data(), request.headers.get("Stripe-Signature", ""))
    return Response(status=200 if is_done else 503)
