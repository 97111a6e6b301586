"""The language switch, and the translation of public and member pages on their way out."""

from contextlib import ExitStack
from datetime import timedelta

from flask import Blueprint, Flask, Response, abort, current_app, g, make_response, redirect, request

from portal.district.instance import District
from portal.identity.languages import choose_language
from portal.identity.tables import Login
from portal.language.choice import ENGLISH, LANGUAGES, SPANISH, reading_in
from portal.language.pages import translate_page
from portal.web.access import ANYONE, allow, page_asked_for, signed_in
from portal.web.context import writing

pages = Blueprint("language", __name__)
_COOKIE = "language"


def install(app: Flask, _district: District) -> None:
    app.before_request(_note_the_choice)
    app.teardown_request(lambda _error: g.pop("language_scope", ExitStack()).close())
    app.after_request(_translate)
    app.jinja_env.globals.update(other_language=_other_language, this_page=_this_page)


@pages.post("/language")
@allow(ANYONE)
def switch() -> Response:
    if (language := request.form.get("language", "")) not in LANGUAGES:
        abort(400)
    if (login := signed_in()) and not login.staff_role:
        _save(login, language)
    return _remembered(make_response(redirect(page_asked_for())), language)


def _note_the_choice() -> None:
    """So that an email to a visitor, or a sign-in that they make, takes their language."""
    if language := _in_the_cookie():
        g.language_scope = ExitStack()
        g.language_scope.enter_context(reading_in(language))


def _translate(response: Response) -> Response:
    if response.mimetype != "text/html" or response.location or not _is_for_members():
        return response
    language = in_the_cookie = _in_the_cookie()
    # After a fault, the database may be what failed.
    if response.status_code != 500 and (login := signed_in()):
        if login.staff_role:
            return response
        if language == SPANISH and not login.language:
            _save(login, language)
        language = login.language or language
    if language == SPANISH:
        response.set_data(translate_page(response.get_data(as_text=True), language).text)
    return response if language == in_the_cookie else _remembered(response, language)


def _other_language() -> tuple[str, str] | None:
    """What the switch offers, on the pages that have one."""
    login = signed_in()
    if not _is_for_members() or (login and login.staff_role):
        return None
    other = ENGLISH if ((login and login.language) or _in_the_cookie()) == SPANISH else SPANISH
    return other, LANGUAGES[other]


def _this_page() -> str:
    can_be_opened = request.url_rule and "GET" in (request.url_rule.methods or ())
    return request.full_path.rstrip("?") if can_be_opened else "/"


def _is_for_members() -> bool:
    return not (request.blueprint or "").startswith(("office", "sandbox", "webhooks"))


def _in_the_cookie() -> str:
    language = request.cookies.get(_COOKIE, "")
    return language if language in LANGUAGES else ""


def _save(login: Login, language: str) -> None:
    with writing(login.email) as change:
        choose_language(change, login.id, language)


def _remembered(response: Response, language: str) -> Response:
    is_secure = current_app.config["SESSION_COOKIE_SECURE"]
    response.set_cookie(
        _COOKIE, language, max_age=timedelta(days=365), secure=is_secure, httponly=True, samesite="Lax"
    )
    return response
