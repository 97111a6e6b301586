"""Paying without signing in."""

from flask import Blueprint, redirect, render_template, session, url_for
from flask.typing import ResponseReturnValue

from portal.accounts.lookup import get_account
from portal.identity.scope import occupancies_of
from portal.identity.secrets import digest, new_token
from portal.ledger.pending import open_items_once_cleared, pending_cents
from portal.payments.online import guests
from portal.payments.online.attempts import Payer
from portal.payments.online.providers import takes_online
from portal.payments.online.terms import amount_to_ask
from portal.servicing.account_rules import forecast_of
from portal.web.access import ANYONE, allow, current_login, role
from portal.web.amount_form import AmountForm
from portal.web.context import district, step, visitor_address
from portal.web.fields import Form, Typed, refusals, text_field
from portal.web.member.accounts import most_urgent_account

pages = Blueprint("guests", __name__)


class FindForm(Form):
    account = text_field(
        "Account number",
        hint="It is on your bill.",
        longest=40,
        html={"class": "short", "autocomplete": "off"},
    )
    zip = Typed(
        "ZIP code",
        guests.parse_zip,
        noun="the ZIP code",
        hint="Of the service address, or where the bill is mailed.",
        html={"class": "short", "inputmode": "numeric", "autocomplete": "postal-code"},
    )


@pages.route("/pay", methods=["GET", "POST"])
@allow(ANYONE)
def find() -> ResponseReturnValue:
    if role() == "member" and (account_id := most_urgent_account()):
        return redirect(url_for("member.paying.amount", account_id=account_id))
    form = FindForm()
    if takes_online(district(), step()) and form.is_sent_and_valid():
        with refusals(form):
            token = guests.find_to_pay(district(), form.account.value, form.zip.value, visitor_address())
            return redirect(url_for(".amount", token=token))
    return render_template("public/pay.html", form=form)


@pages.route("/p/<token>", methods=["GET", "POST"])
@allow(ANYONE)
def amount(token: str) -> ResponseReturnValue:
    account_id = guests.account_linked(district(), token, visitor_address())
    if role() == "member" and any(
        each.account_id == account_id for each in occupancies_of(step(), current_login().id)
    ):
        return redirect(url_for("member.paying.amount", account_id=account_id))
    if not takes_online(district(), step()):
        return render_template("public/pay.html")
    account, standing = get_account(step(), account_id), open_items_once_cleared(step(), account_id)
    forecast = forecast_of(step(), account)
    asked = amount_to_ask(step(), account, standing, forecast)
    form = AmountForm(Payer(guest=digest(session.setdefault("guest", new_token()))[:32]), account_id, asked)
    if form.way.options and form.is_sent_and_valid():
        with refusals(form):
            guests.count_form(district(), visitor_address())
            return form.go_on()
    is_overdue = account.plan == "prepay" or bool(standing.overdue(step().policy, step().now))
    return render_template(
        "public/guest_amount.html",
        account=account,
        form=form,
        asked=asked,
        due_on=None if is_overdue or not standing.charges else standing.charges[0].due_on,
        is_processing=bool(pending_cents(step(), account_id)),
    )
