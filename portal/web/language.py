"""Chooses the language of each page, gives templates their gettext, and serves the language switch."""

from contextlib import ExitStack
from datetime import timedelta
from typing import NamedTuple

from flask import Blueprint, Flask, Response, abort, current_app, flash, g, make_response, redirect, request

from portal.core.files import MediaType
from portal.district.instance import District
from portal.identity.languages import choose_language
from portal.identity.tables import Login
from portal.language.catalog import ENGLISH, languages, translations
from portal.language.choice import readers_choice, reading_in
from portal.language.phrases import Phrase
from portal.web.access import ANYONE, NOT_PAGES, allow, page_asked_for, signed_in
from portal.web.context import writing

pages = Blueprint("language", __name__)
_COOKIE = "language"
_ALWAYS_IN_ENGLISH = frozenset({"office", "sandbox", "webhooks"})


class Language(NamedTuple):
    code: str
    name: str


def install(app: Flask, _district: District) -> None:
    """Call this before the parts that can refuse a request, so that their pages have a language too."""
    app.before_request(_start_reading)
    app.after_request(_keep_the_cookie_current)
    app.teardown_request(lambda _error: g.pop("language_scope", ExitStack()).close())
    app.jinja_env.add_extension("jinja2.ext.i18n")
    app.jinja_env.policies["ext.i18n.trimmed"] = True
    app.jinja_env.install_gettext_callables(  # type: ignore[attr-defined]
        gettext=lambda message: translations(readers_choice()).gettext(message),
        ngettext=lambda one, many, count: translations(readers_choice()).ngettext(one, many, count),
        pgettext=lambda context, message: translations(readers_choice()).pgettext(context, message),
        newstyle=True,
    )
    app.jinja_env.globals.update(
        page_language=_page_language,
        is_english=lambda: _page_language() == ENGLISH,
        other_languages=_other_languages,
        this_page=_this_page,
    )


def flash_phrase(news: Phrase) -> None:
    """Show this at the top of the next page."""
    flash(news.for_reader())


@pages.post("/language")
@allow(ANYONE)
def switch() -> Response:
    language = request.form.get("language", "")
    if language not in languages():
        abort(400)
    login = signed_in()
    if login and not login.staff_role:
        _save(login, language)
    return _set_cookie(make_response(redirect(page_asked_for())), language)


def _start_reading() -> None:
    """Use a member's own choice, or else the cookie. Staff read English."""
    if not _is_translated_area():
        return
    g.language_scope = ExitStack()
    # The cookie comes first, so that the page for a fault has a language even if the database is down.
    g.language_scope.enter_context(reading_in(_language_in_cookie()))
    login = None if request.endpoint in NOT_PAGES else signed_in()
    if login and login.staff_role:
        g.language_scope.enter_context(reading_in(""))
    elif login and login.language in languages():
        g.language_scope.enter_context(reading_in(login.language))


def _keep_the_cookie_current(response: Response) -> Response:
    """The cookie follows a member's choice. A member who has never chosen takes the cookie's."""
    is_a_page = response.mimetype == MediaType.HTML and not response.location and response.status_code != 500
    language = readers_choice()
    if not (is_a_page and language):
        return response
    login = signed_in()
    if login and not login.language and language != ENGLISH:
        _save(login, language)
    return response if language == _language_in_cookie() else _set_cookie(response, language)


def _page_language() -> str:
    return readers_choice() or ENGLISH


def _other_languages() -> list[Language]:
    """List what the switch offers, on the pages that have one."""
    login = signed_in()
    if not _is_translated_area() or (login and login.staff_role):
        return []
    return [Language(code, name) for code, name in languages().items() if code != _page_language()]


def _this_page() -> str:
    can_be_opened = request.url_rule and "GET" in (request.url_rule.methods or ())
    return request.full_path.rstrip("?") if can_be_opened else "/"


def _is_translated_area() -> bool:
    return _ALWAYS_IN_ENGLISH.isdisjoint(request.blueprints)


def _language_in_cookie() -> str:
    language = request.cookies.get(_COOKIE, "")
    return language if language in languages() else ""


def _save(login: Login, language: str) -> None:
    with writing(login.email) as change:
        choose_language(change, login.id, language)


def _set_cookie(response: Response, language: str) -> Response:
    is_secure = current_app.session_interface.get_cookie_secure(current_app)
    response.set_cookie(
        _COOKIE, language, max_age=timedelta(days=365), secure=is_secure, httponly=True, samesite="Lax"
    )
    return response
