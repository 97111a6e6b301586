"""What a view works with: the district, one snapshot of its data, and who is asking."""

from contextlib import AbstractContextManager, ExitStack
from typing import cast

from flask import Flask, current_app, g, request

from portal.district.instance import District, Step


def install(app: Flask, opened: District) -> None:
    app.extensions["portal"] = opened
    app.teardown_appcontext(lambda _error: g.pop("reading", ExitStack()).close())


def district() -> District:
    """For services that write or call a provider. The snapshot is let go, so it is open across neither."""
    if "step" in g:
        g.step.db.commit()
        g.step.ahead.clear()
    return _opened()


def step() -> Step:
    """A read-only step, shared by the whole request."""
    if (current := vars(g).get("step")) is None:
        g.reading = ExitStack()
        g.step = current = g.reading.enter_context(_opened().read())
    return cast(Step, current)


def writing(author: str) -> AbstractContextManager[Step]:
    return district().write(author)


def is_sandbox() -> bool:
    return _opened().is_sandbox


def visitor_address() -> str:
    return request.remote_addr or ""


def site_url() -> str:
    """Never from the Host header, which the sender chooses. Unset, links work only on this machine."""
    port = request.server[1] if request.server else None
    return _opened().settings.portal_public_url or f"http://localhost:{port or 80}".removesuffix(":80")


def _opened() -> District:
    opened: District = current_app.extensions["portal"]
    return opened
