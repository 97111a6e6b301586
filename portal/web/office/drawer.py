"""Checks in a batch, and the cash drawer."""

import wtforms
from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from wtforms import HiddenField

from portal.accounts.lookup import account_numbers, get_account
from portal.core.errors import InvalidAnswer, InvalidValue, PortalError
from portal.core.money import dollars
from portal.core.wording import count
from portal.identity.secrets import digest, new_token
from portal.ledger.balances import balances
from portal.payments import receiving
from portal.payments.counter import drawer
from portal.web.access import CLERKS, OFFICE, allow, current_login
from portal.web.context import step, writing
from portal.web.fields import (
    Form,
    date_field,
    form_of,
    money_field,
    refusals,
    short_field,
    show_refusal,
    text_field,
)

pages = Blueprint("drawer", __name__, url_prefix="/drawer")
_LINES = range(1, 26)


class CloseForm(Form):
    counted = money_field(
        "Cash counted",
        noun="the cash that you counted",
        hint="Leave out the change that stays in the drawer.",
    )
    note = text_field("Note", hint="Needed if the cash is over or short.", blank="")


class _NotYet(Exception):
    """Undoes a batch that was posted only to see what it would do."""


@pages.get("")
@allow(OFFICE)
def today() -> str:
    return _page(CloseForm())


@pages.post("")
@allow(CLERKS)
def close() -> ResponseReturnValue:
    form = CloseForm()
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                close_id = drawer.close_drawer(
                    change, request.form.get("shown", ""), form.counted.value, form.note.value
                )
            return redirect(url_for(".slip", close_id=close_id))
    return _page(form)


@pages.get("/<int:close_id>")
@allow(OFFICE)
def slip(close_id: int) -> str:
    return render_template("office/deposit_slip.html", drawer=drawer.closed_drawer(step(), close_id))


@pages.route("/checks", methods=["GET", "POST"])
@allow(CLERKS)
def batch() -> ResponseReturnValue:
    """The clerk sees whose account each number is before anything is posted."""
    form, payments, doubts, shown = _batch_form(), dict[int, receiving.OfficePayment](), list[str](), ""
    if form.is_sent_and_valid():
        with refusals(form):
            payments = _payments(form)
            shown = (
                ""
                if form.errors
                else digest(
                    repr(
                        [
                            (n, each.account_id, each.amount_cents, each.reference, form["date"].value)
                            for n, each in payments.items()
                        ]
                    )
                )
            )
            try:
                with writing(current_login().email) as change:
                    receiving.take_batch(
                        change,
                        payments,
                        (form["form_id"].data or new_token())[:64],
                        request.form.getlist("accepted") if shown == request.form.get("shown") else [],
                    )
                    if not shown or shown != request.form.get("shown"):
                        raise _NotYet
                flash(
                    f"Posted {count(len(payments), 'check')}, "
                    f"{dollars(sum(each.amount_cents for each in payments.values()))} in all."
                )
                return redirect(url_for(".today"))
            except receiving.NeedsConfirmation as doubtful:
                doubts = doubtful.doubts
            except _NotYet:
                pass
    owed = balances(step(), [each.account_id for each in payments.values()])
    return render_template(
        "office/batch.html",
        form=form,
        lines=_LINES,
        found={
            n: (get_account(step(), each.account_id), owed[each.account_id]) for n, each in payments.items()
        },
        cents=sum(each.amount_cents for each in payments.values()),
        doubts=doubts,
        shown="" if form.errors else shown,
    )


def _page(form: CloseForm) -> str:
    before = min(max(request.args.get("before", 0, int), 0), 2**31 - 1)
    return render_template(
        "office/drawer.html",
        form=form,
        drawer=drawer.open_drawer(step()),
        closes=drawer.recent_closes(step(), before),
    )


def _batch_form() -> Form:
    fields: dict[str, wtforms.Field] = {
        "date": date_field("Date received", hint="Or postmarked."),
        "total": money_field(
            "Total from your adding machine", noun="the total", hint="It catches a slip.", blank=0
        ),
        "form_id": HiddenField(default=new_token),
    }
    for n in _LINES:
        fields[f"account_{n}"] = short_field(
            f"Account, line {n}", noun=f"the account on line {n}", blank="", longest=40
        )
        fields[f"amount_{n}"] = money_field(f"Amount, line {n}", noun=f"the amount on line {n}", blank=0)
        fields[f"check_{n}"] = short_field(f"Check number, line {n}", blank="", longest=40)
    return form_of(fields, date=str(step().today))


def _payments(form: Form) -> dict[int, receiving.OfficePayment]:
    numbers, moment, payments = account_numbers(step()), receiving.received_at(step(), form["date"].value), {}
    for n in _LINES:
        account, cents, check = (form[f"{name}_{n}"].value for name in ("account", "amount", "check"))
        try:
            if account or cents or check:
                payments[n] = receiving.OfficePayment(numbers.find(account), cents, moment, "check", check)
        except InvalidValue as error:
            show_refusal(form, f"{error.field or 'account'}_{n}", error)
    cents = sum(each.amount_cents for each in payments.values())
    if not form.errors and not payments:
        raise PortalError("Enter at least one check.")
    if not form.errors and form["total"].value not in (0, cents):
        raise InvalidAnswer(
            f"The checks add up to {dollars(cents)}, not {dollars(form['total'].value)}.", "total"
        )
    return payments
