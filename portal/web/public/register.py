"""Setting up online access with the code on a bill."""

from flask import Blueprint, flash, redirect, render_template
from flask.typing import ResponseReturnValue

from portal.identity import claims
from portal.identity.links import find_link
from portal.web.access import ANYONE, allow, start_browser_session
from portal.web.context import district, step, visitor_address
from portal.web.fields import Form, email_field, new_password_field, refusals
from portal.web.member.settings import ClaimForm

pages = Blueprint("register", __name__)


class RegistrationForm(ClaimForm):
    email = email_field(noun="your email address", hint="We will send a link here. It becomes your sign-in.")


class FirstPasswordForm(Form):
    password = new_password_field("Password")


@pages.route("/register", methods=["GET", "POST"])
@allow(ANYONE)
def start() -> ResponseReturnValue:
    form = RegistrationForm()
    if form.is_sent_and_valid():
        with refusals(form):
            number, code, email = form.account.value, form.code.value, form.email.value
            claims.start_registration(district(), number, code, email, visitor_address())
            return render_template("public/check_email.html", email=email, is_certain=True)
    return render_template("public/register.html", form=form)


@pages.route("/register/<token>", methods=["GET", "POST"])
@allow(ANYONE)
def finish(token: str) -> ResponseReturnValue:
    link, form = find_link(step(), "register", token), FirstPasswordForm()
    if form.is_sent_and_valid():
        with refusals(form):
            start_browser_session(claims.finish_registration(district(), token, form.password.value))
            flash("Your online access is ready.")
            return redirect("/")
    return render_template("public/choose_password.html", form=form, link=link)
