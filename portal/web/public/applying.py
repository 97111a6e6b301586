"""The way in for people with no account."""

from flask import Blueprint, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from portal.identity import joining
from portal.identity.enums import LinkPurpose
from portal.identity.links import find_link
from portal.language.phrases import phrase
from portal.requests.catalog import offered_handlers
from portal.requests.enums import Requester
from portal.requests.lists import requests_of
from portal.web.access import ANYONE, allow, current_login, is_member, start_browser_session
from portal.web.context import district, step, visitor_address
from portal.web.fields import refusals
from portal.web.language import flash_phrase
from portal.web.public.register import FirstPasswordForm
from portal.web.public.sign_in import EmailForm

pages = Blueprint("applying", __name__)


@pages.route("/apply", methods=["GET", "POST"])
@allow(ANYONE)
def start() -> str:
    form = EmailForm()
    if form.is_sent_and_valid():
        with refusals(form):
            joining.ask_to_join(district(), form.email.value, visitor_address())
            return render_template("public/check_email.html", email=form.email.value, is_certain=True)
    applications = requests_of(step(), current_login()) if is_member() else []
    return render_template(
        "public/apply.html",
        form=form,
        handlers=offered_handlers(step().policy, Requester.APPLICANT),
        applications=applications,
    )


@pages.route("/join/<token>", methods=["GET", "POST"])
@allow(ANYONE)
def join(token: str) -> ResponseReturnValue:
    link = find_link(step(), LinkPurpose.JOIN, token)
    form = FirstPasswordForm()
    if form.is_sent_and_valid():
        with refusals(form):
            start_browser_session(joining.finish_joining(district(), token, form.password.value))
            flash_phrase(phrase("Your sign-in is ready."))
            return redirect(url_for("public.front.home"))
    return render_template("public/choose_password.html", form=form, link=link)
