"""What a view works with: the district, one consistent reading of its data, and who is asking."""

from contextlib import AbstractContextManager, ExitStack
from typing import cast

from flask import Flask, current_app, g, request

from portal.district.instance import District, Step


def install(app: Flask, opened: District) -> None:
    app.extensions["portal"] = opened
    app.teardown_appcontext(lambda _error: g.pop("reading", ExitStack()).close())


def district() -> District:
    """For services that write or call a provider. The page's transaction is ended first."""
    if current := g.get("step"):
        current.db.commit()
    return _opened()


def step() -> Step:
    """A read-only step, shared by the whole request."""
    current = vars(g).get("step")  # A page asks many times, and this is quicker than `g.get`.
    if current is None:
        g.reading = ExitStack()
        current = g.reading.enter_context(_opened().read())
        g.step = current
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
    local_url = "http://localhost" if port in (None, 80) else f"http://localhost:{port}"
    return _opened().settings.portal_public_url or local_url


def _opened() -> District:
    opened: District = current_app.extensions["portal"]
    return opened
