"""Error pages, in plain words."""

from flask import Flask, render_template, request
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFError
from werkzeug.exceptions import HTTPException

from portal.core.errors import NotFound, PortalError
from portal.district.instance import District
from portal.identity.links import LinkExpired
from portal.identity.throttle import TooManyTries
from portal.web import security_log

_WORDS = {
    403: ("This page is not for your sign-in", "Members and each office role have their own pages."),
    404: ("Page not found", "Check the address, or start again from the home page."),
    413: (
        "That was too much to send",
        "Nothing was saved. Go back and shorten it. "
        "A photo or PDF can be at most 20 MB, and an import 200 MB.",
    ),
}
_NOT_UNDERSTOOD = ("That did not work", "Nothing was saved or charged. Go back and try again.")


def install(app: Flask, _district: District) -> None:
    app.register_error_handler(HTTPException, _http_error)
    app.register_error_handler(CSRFError, _stale_form)
    app.register_error_handler(PortalError, _refusal)
    app.register_error_handler(500, _our_fault)


def _page(status: int, heading: str, advice: str) -> ResponseReturnValue:
    return render_template("error.html", heading=heading, advice=advice), status


def _http_error(error: HTTPException) -> ResponseReturnValue:
    if error.code in (403, 413):
        security_log.note("not allowed" if error.code == 403 else "too much sent")
    return _page(error.code or 400, *_WORDS.get(error.code or 400, _NOT_UNDERSTOOD))


def _stale_form(_error: CSRFError) -> ResponseReturnValue:
    security_log.note("no valid CSRF token")
    advice = "Nothing was saved or charged. Go back, reload the page and try again. This site needs cookies."
    return _page(400, "That page was out of date", advice)


def _refusal(error: PortalError) -> ResponseReturnValue:
    if isinstance(error, LinkExpired | NotFound):
        security_log.note("no such link or record, or not theirs")
    else:
        security_log.note_refusal(error)
    if isinstance(error, LinkExpired):
        return render_template("public/link_expired.html"), 410
    if isinstance(error, TooManyTries):
        return _page(429, "Please wait a while", str(error))
    if isinstance(error, NotFound):
        return _page(404, "Page not found", str(error))
    return _page(409, "That cannot be done", str(error))


def _our_fault(_error: Exception) -> ResponseReturnValue:
    """Uses nothing from the database, which may be what failed."""
    return render_template(
        "fault.html", was_paying="/pay" in request.path or request.path.startswith("/p/")
    ), 500
