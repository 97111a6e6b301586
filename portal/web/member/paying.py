"""The amount to pay, and the way. The pages after it are in public/payments.py."""

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from portal.accounts.tables import Account
from portal.core.errors import PortalError
from portal.core.parsing import parse_cents
from portal.payments.limits import limits_on
from portal.payments.online.attempts import Payer
from portal.payments.online.providers import takes_online
from portal.payments.online.saved_methods import methods_of
from portal.payments.online.terms import online_fee
from portal.web.access import MEMBERS, allow, current_login
from portal.web.amount_form import AmountForm
from portal.web.context import district, step
from portal.web.fields import refusals
from portal.web.member.accounts import my_occupancy_or_404, summarize

pages = Blueprint("paying", __name__)


@pages.route("/accounts/<int:account_id>/pay", methods=["GET", "POST"])
@allow(MEMBERS)
def amount(account_id: int) -> ResponseReturnValue:
    summary = summarize(my_occupancy_or_404(account_id))
    if not takes_online(district(), step()):
        return render_template("public/pay.html")
    form = _form(account_id, summary.suggested_cents)
    if form.way.options and form.is_sent_and_valid():
        with refusals(form):
            return form.go_on()
    return render_template(
        "member/pay.html",
        viewer=summary.viewer,
        summary=summary,
        form=form,
        limits=limits_on(step(), account_id),
        quote=_quote(form, summary.viewer.account),
    )


@pages.get("/accounts/<int:account_id>/pay/fee")
@allow(MEMBERS)
def fee(account_id: int) -> str:
    account = my_occupancy_or_404(account_id).account
    return render_template(
        "parts/fee.html", quote=_quote(_form(account_id), account) if request.args else None
    )


def _form(account_id: int, suggested_cents: int = 0) -> AmountForm:
    return AmountForm(
        Payer(current_login().id, current_login().email),
        account_id,
        suggested_cents,
        methods_of(step(), current_login().id, "saved"),
    )


def _quote(form: AmountForm, account: Account) -> tuple[int, int] | None:
    try:
        cents = parse_cents(form.amount.data or "")
        return cents, online_fee(step(), account, form.method_of.get(form.way.value, ""), cents)
    except PortalError:
        return None
