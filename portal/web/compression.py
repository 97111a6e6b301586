"""Gzip for members on a weak signal, whether or not a proxy stands in front."""

import gzip
from functools import lru_cache

from flask import Flask, Response, request

from portal.district.instance import District
from portal.web.access import STATIC_FILES

_TYPES = ("text/html", "text/css", "text/javascript", "image/svg+xml")
_LEAST_BYTES = 500


def install(app: Flask, _district: District) -> None:
    """Call this before every other part, so that it runs after them."""
    app.after_request(_compress)


def _compress(response: Response) -> Response:
    if response.mimetype in _TYPES and response.status_code not in (204, 206, 304):
        response.vary.add("Accept-Encoding")
        response.direct_passthrough = False
        body = response.get_data() if request.accept_encodings["gzip"] else b""
        if len(body) >= _LEAST_BYTES:
            response.set_data(
                _compressed_file(body) if request.endpoint == STATIC_FILES else gzip.compress(body, 4)
            )
            response.content_encoding = "gzip"
            response.headers.remove("ETag")
    return response


@lru_cache(maxsize=8)
def _compressed_file(body: bytes) -> bytes:
    return gzip.compress(body)
