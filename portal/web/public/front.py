"""The front page and the district's public facts."""

from flask import Blueprint, Response, abort, redirect, render_template, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy.exc import SQLAlchemyError

from portal.district.branding import logo_of
from portal.policy.describe import describe_rates, describe_terms
from portal.requests.catalog import handlers_for
from portal.web.access import ANYONE, STAFF, allow, role
from portal.web.context import district, step
from portal.web.member.accounts import show_overview

pages = Blueprint("front", __name__)


@pages.get("/")
@allow(ANYONE)
def home() -> ResponseReturnValue:
    if role() in STAFF:
        return redirect(url_for("office.today.today"))
    return (
        show_overview()
        if role() == "member"
        else render_template("public/home.html", applications=handlers_for(step().policy, "applicant"))
    )


@pages.get("/rates")
@allow(ANYONE)
def rates() -> str:
    policy, today = step().policy, step().today
    tariffs = [
        (
            each.name,
            dated.effective if dated is not each.rates_on(today) else None,
            describe_rates(each, dated),
        )
        for each in policy.classes.values()
        for dated in sorted(each.rates, key=lambda rates: rates.effective)
        if dated.effective >= each.rates_on(today).effective
    ]
    return render_template("public/rates.html", tariffs=tariffs, terms=describe_terms(policy))


@pages.get("/theme.css")
@allow(ANYONE)
def theme() -> Response:
    css = f":root{{--brand:{step().policy.district.color}}}"
    return Response(css, mimetype="text/css", headers={"Cache-Control": "max-age=31536000"})


@pages.get("/logo.png")
@allow(ANYONE)
def logo() -> Response:
    return Response(
        logo_of(step()) or abort(404), mimetype="image/png", headers={"Cache-Control": "max-age=31536000"}
    )


@pages.get("/healthz")
@allow(ANYONE)
def health() -> Response:
    try:
        step()
    except SQLAlchemyError:
        return Response("The database cannot be reached.\n", 503, mimetype="text/plain")
    return Response("ok\n", mimetype="text/plain", headers={"Portal-Instance": district().public_id})
