"""Limits on what comes in, and the headers on what goes out."""

from urllib.parse import urlsplit

from flask import Flask, Response, abort, request
from werkzeug.routing import IntegerConverter

from portal.core.files import LARGEST_FILE_MB
from portal.district.instance import District
from portal.requests.uploads import LARGEST_BYTES
from portal.web.access import View, may_use, signed_in

_MOST_FILES = 3


class _RowId(IntegerConverter):
    regex = r"[0-9]{1,9}"  # Anything longer would overflow the database's integers.


def takes_files(view: View, most_bytes: int = _MOST_FILES * LARGEST_BYTES) -> View:
    view.most_bytes = most_bytes + 2**20  # type: ignore[attr-defined]
    return view


def takes_large_files(view: View) -> View:
    return takes_files(view, LARGEST_FILE_MB * 2**20)


def install(app: Flask, district: District) -> None:
    app.url_map.converters["int"] = _RowId
    # Browsers apply form-action to the redirect that follows a form, and ours leads to Stripe.
    stand_in = urlsplit(district.settings.stripe_api_base)
    checkout = f"{stand_in.scheme}://{stand_in.netloc}" if stand_in.netloc else "https://checkout.stripe.com"
    headers = {
        "Content-Security-Policy": (
            "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
            f"base-uri 'none'; frame-ancestors 'none'; form-action 'self' {checkout}"
        ),
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "same-origin",
    }
    if district.settings.portal_public_url.startswith("https:"):
        headers["Strict-Transport-Security"] = "max-age=31536000"

    @app.before_request
    def refuse_null_characters() -> None:
        """PostgreSQL cannot store or compare them, and no keyboard makes one."""
        most_bytes = getattr(app.view_functions.get(request.endpoint or ""), "most_bytes", None)
        if most_bytes and signed_in() and may_use(request.endpoint or ""):
            request.max_content_length, request.max_form_memory_size = most_bytes, 2**22
        is_page = request.blueprint != "webhooks"
        if "\0" in request.path or (is_page and any("\0" in value for value in request.values.values())):
            abort(400)

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(headers)
        if response.mimetype == "image/jpeg":  # A browser fits a photo to the screen with styles of its own.
            response.headers["Content-Security-Policy"] = (
                "default-src 'none'; img-src 'self'; style-src 'unsafe-inline'"
            )
        response.headers.setdefault("Cache-Control", "no-store")
        return response
