"""Cash and checks at the counter."""

import datetime

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from wtforms import HiddenField

from portal.accounts.lookup import get_account
from portal.core.money import plain_dollars
from portal.core.parsing import parse_time
from portal.identity.secrets import new_token
from portal.ledger.balances import balance_of, open_items_of
from portal.payments import receiving
from portal.payments.limits import limits_on
from portal.servicing.account_rules import forecast_of
from portal.web.access import CLERKS, allow, current_login
from portal.web.context import step, writing
from portal.web.fields import Choice, Form, Typed, date_field, money_field, refusals, text_field

pages = Blueprint("counter", __name__)
_AT_THE_COUNTER = ("check", "cash", "money_order", "cashiers_check")


class PaymentForm(Form):
    amount = money_field("Amount")
    method = Choice("Paid by", {key: receiving.METHODS[key] for key in _AT_THE_COUNTER}, default="check")
    reference = text_field(
        "Check or receipt number", blank="", html={"class": "short", "autocomplete": "off"}
    )
    date = date_field("Date received", hint="Or postmarked. The payment counts from this date.")
    time: Typed[datetime.time | str] = Typed(
        "Time received",
        parse_time,
        hint="Only if it matters for a deadline. Blank means within office hours.",
        blank="",
        html={"type": "time", "class": "short"},
    )
    form_id = HiddenField(default=new_token)


@pages.route("/accounts/<int:account_id>/payment", methods=["GET", "POST"])
@allow(CLERKS)
def take(account_id: int) -> ResponseReturnValue:
    """Posts at once, unless the payment looks like a slip. Then the clerk is asked first."""
    account, balance_cents = get_account(step(), account_id), balance_of(step(), account_id)
    forecast = forecast_of(step(), account)
    asked = max(
        open_items_of(step(), account_id).due_now_cents(step().policy, step().now),
        forecast.restore_cents or 0,
    )
    form = PaymentForm(amount=plain_dollars(asked) if asked > 0 else "", date=str(step().today))
    limits = limits_on(step(), account_id)
    form.method.options = {
        key: name + " (only if received before the limit)" * any(each.bars(key) for each in limits)
        for key, name in form.method.options.items()
    }
    if limits and request.method == "GET" and limits[0].bars("check"):
        form.method.data = "cash"
    doubts: list[str] = []
    if form.is_sent_and_valid():
        with refusals(form):
            wall_time = form.time.value if isinstance(form.time.value, datetime.time) else None
            moment = receiving.received_at(step(), form.date.value, wall_time)
            method = form.method.value
            reference = form.reference.value
            form_id = form.form_id.data or new_token()
            payment = receiving.OfficePayment(account_id, form.amount.value, moment, method, reference)
            try:
                with writing(current_login().email) as change:
                    entry = receiving.take_payment(change, payment, form_id, request.form.getlist("accepted"))
                return redirect(url_for("office.payments.receipt", entry_id=entry.id))
            except receiving.NeedsConfirmation as doubtful:
                doubts = doubtful.doubts
    return render_template(
        "office/payment.html",
        account=account,
        balance=balance_cents,
        form=form,
        doubts=doubts,
        forecast=forecast,
        limits=limits,
    )
