"""Checks in a batch, and the cash drawer."""

from collections.abc import Sequence
from typing import NamedTuple

import wtforms
from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from wtforms import HiddenField

from portal.accounts.lookup import account_numbers, get_account
from portal.accounts.tables import Account
from portal.core.errors import InvalidAnswer, InvalidValue, PortalError
from portal.core.money import dollars
from portal.core.wording import count
from portal.identity.secrets import digest, new_token
from portal.ledger.balances import balances
from portal.ledger.enums import PaymentMethod
from portal.payments.confirmations import StaffWarning
from portal.payments.counter import drawer
from portal.payments.counter.taking import take_batch
from portal.payments.errors import NeedsConfirmation
from portal.payments.receiving import OfficePayment, received_at
from portal.web.access import CLERKS, OFFICE, allow, current_login
from portal.web.context import step, writing
from portal.web.fields import (
    LONGEST_FORM_ID,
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
_LINE_NUMBERS = range(1, 26)
_SLIPS_ON_A_PAGE = 10
_LARGEST_ID = 2**31 - 1

Checks = dict[int, OfficePayment]  # By line number.


class CloseForm(Form):
    counted = money_field(
        "Cash counted",
        noun="the cash that you counted",
        hint="Leave out the change that stays in the drawer.",
    )
    note = text_field("Note", hint="Needed if the cash is over or short.", blank="")


class BatchLine(NamedTuple):
    number: int
    boxes: list[wtforms.Field]
    account: Account | None  # Once its number has been looked up.
    balance_cents: int


class _OnlyATrial(Exception):
    """Undoes a batch that was posted only to see what it would do."""


@pages.get("")
@allow(OFFICE)
def today() -> str:
    return _drawer_page(CloseForm())


@pages.post("")
@allow(CLERKS)
def close() -> ResponseReturnValue:
    form = CloseForm()
    if form.is_sent_and_valid():
        with refusals(form):
            shown_key = request.form.get("shown", "")
            with writing(current_login().email) as change:
                close_id = drawer.close_drawer(change, shown_key, form.counted.value, form.note.value)
            return redirect(url_for(".slip", close_id=close_id))
    return _drawer_page(form)


@pages.get("/<int:close_id>")
@allow(OFFICE)
def slip(close_id: int) -> str:
    closed = drawer.closed_drawer(step(), close_id)
    return render_template("office/deposit_slip.html", drawer=closed, difference_cents=abs(closed.over_cents))


@pages.route("/checks", methods=["GET", "POST"])
@allow(CLERKS)
def batch() -> ResponseReturnValue:
    """Show the clerk whose account each number is, and post the checks only once that page is sent back."""
    form = _batch_form()
    checks: Checks = {}
    warnings: Sequence[StaffWarning] = []
    fingerprint = ""
    if form.is_sent_and_valid():
        with refusals(form):
            checks = _checks_from(form)
            fingerprint = _fingerprint(form, checks)
            is_confirmed = not form.errors and fingerprint == request.form.get("shown")
            try:
                _post_checks(form, checks, is_confirmed=is_confirmed)
                flash(f"Posted {count(len(checks), 'check')}, {dollars(_total_cents(checks))} in all.")
                return redirect(url_for(".today"))
            except NeedsConfirmation as unconfirmed:
                warnings = unconfirmed.warnings
            except _OnlyATrial:
                pass
    return render_template(
        "office/batch.html",
        form=form,
        lines=_batch_lines(form, checks),
        how_many=len(checks),
        total_cents=_total_cents(checks),
        warnings=warnings,
        fingerprint="" if form.errors else fingerprint,
    )


def _drawer_page(form: CloseForm) -> str:
    before_id = min(max(request.args.get("before", 0, int), 0), _LARGEST_ID)
    closed = drawer.recent_closes(step(), before_id)
    return render_template(
        "office/drawer.html",
        form=form,
        drawer=drawer.open_drawer(step()),
        closed_drawers=closed,
        last_on_full_page=closed[-1] if len(closed) == _SLIPS_ON_A_PAGE else None,
    )


def _batch_form() -> Form:
    fields: dict[str, wtforms.Field] = {
        "date": date_field("Date received", hint="Or postmarked."),
        "total": money_field(
            "Total from your adding machine", noun="the total", hint="It catches a slip.", blank=0
        ),
        "form_id": HiddenField(default=new_token),
    }
    for line in _LINE_NUMBERS:
        fields[f"account_{line}"] = short_field(
            f"Account, line {line}", noun=f"the account on line {line}", blank="", longest=40
        )
        fields[f"amount_{line}"] = money_field(
            f"Amount, line {line}", noun=f"the amount on line {line}", blank=0
        )
        fields[f"check_{line}"] = short_field(f"Check number, line {line}", blank="", longest=40)
    return form_of(fields, date=str(step().today))


def _checks_from(form: Form) -> Checks:
    """Return the lines that can be read, and put an error beside each of the others."""
    numbers = account_numbers(step())
    moment = received_at(step(), form["date"].value)
    checks = {}
    for line in _LINE_NUMBERS:
        number = form[f"account_{line}"].value
        cents = form[f"amount_{line}"].value
        check_number = form[f"check_{line}"].value
        if not (number or cents or check_number):
            continue
        try:
            checks[line] = OfficePayment(
                numbers.find(number), cents, moment, PaymentMethod.CHECK, check_number
            )
        except InvalidValue as error:
            show_refusal(form, f"{error.field or 'account'}_{line}", error)
    if form.errors:
        return checks
    if not checks:
        raise PortalError("Enter at least one check.")
    typed_total = form["total"].value
    if typed_total and typed_total != _total_cents(checks):
        sums = f"The checks add up to {dollars(_total_cents(checks))}, not {dollars(typed_total)}."
        raise InvalidAnswer(sums, "total")
    return checks


def _fingerprint(form: Form, checks: Checks) -> str:
    """Stand for just these checks, so that any change has to be looked at again."""
    day = form["date"].value
    facts = [
        (line, check.account_id, check.amount_cents, check.reference, day) for line, check in checks.items()
    ]
    return digest(repr(facts))


def _post_checks(form: Form, checks: Checks, *, is_confirmed: bool) -> None:
    form_id = (form["form_id"].data or new_token())[:LONGEST_FORM_ID]
    accepted = request.form.getlist("accepted") if is_confirmed else []
    with writing(current_login().email) as change:
        take_batch(change, checks, form_id, accepted)
        if not is_confirmed:
            raise _OnlyATrial


def _total_cents(checks: Checks) -> int:
    return sum(check.amount_cents for check in checks.values())


def _batch_lines(form: Form, checks: Checks) -> list[BatchLine]:
    owed = balances(step(), [check.account_id for check in checks.values()])
    lines = []
    for line in _LINE_NUMBERS:
        boxes = [form[f"account_{line}"], form[f"amount_{line}"], form[f"check_{line}"]]
        account = get_account(step(), checks[line].account_id) if line in checks else None
        lines.append(BatchLine(line, boxes, account, owed[account.id] if account else 0))
    return lines
