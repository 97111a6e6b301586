"""Held reads and meter swaps."""

from decimal import Decimal

from flask import Blueprint, flash, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from portal.accounts.lookup import get_account, lock_account
from portal.billing.calculation import check_can_be_priced
from portal.core.wording import plain_number
from portal.metering import review
from portal.metering.meters import meter_in_service, reads_of, swap_meter
from portal.metering.arithmetic import full_turn
from portal.metering.register import parse_dials, parse_multiplier
from portal.metering.tables import Meter
from portal.servicing.account_rules import process_new_usage
from portal.web.access import CLERKS, allow, current_login
from portal.web.context import step, writing
from portal.web.fields import Choice, Form, date_field, number_field, refusals, text_field
from portal.web.office.accounts import back_to_account

pages = Blueprint("meters", __name__)


class DecisionForm(Form):
    decision = Choice("What should happen?")
    register = number_field("Correct read", blank="")
    note = text_field("Note", hint="Kept in the account's history.", blank="")


class SwapForm(Form):
    day = date_field("Date of the swap")
    final = number_field("Old meter's final read")
    number = text_field("New meter's number", html={"class": "short", "autocomplete": "off"})
    start = number_field("New meter's starting read")
    dials = number_field("Number of dials", parse_dials, blank=0)
    multiplier = number_field("Multiplier", parse_multiplier)
    meter_size = text_field("Size in inches", blank="", html={"class": "short"})


@pages.route("/reads/<int:read_id>", methods=["GET", "POST"])
@allow(CLERKS)
def decide(read_id: int) -> ResponseReturnValue:
    read, before = review.read_under_review(step(), read_id)
    account = get_account(step(), read.meter.account_id)
    if before is None:
        return back_to_account(account.id, "That read has been billed, so it can no longer be changed.")
    form = DecisionForm()
    form.decision.options = {choice: choice for choice in review.choices_for(read, before)}
    if form.is_sent_and_valid():
        with refusals(form):
            register = form.register.value if isinstance(form.register.value, Decimal) else None
            with writing(current_login().email) as change:
                decided = review.decide(change, read_id, form.decision.value, register, form.note.value)
                process_new_usage(change, [lock_account(change, account.id)])
            if decided.decision == "discarded":
                return back_to_account(
                    account.id, "The read is set aside. There is no bill until a new one comes."
                )
            if not decided.hold:
                return back_to_account(account.id, "The read is settled.")
            flash("The correction is saved, but the new figure also needs a decision.")
            return redirect(url_for(".decide", read_id=read_id))
    return render_template(
        "office/read.html",
        account=account,
        read=read,
        before=before,
        turn=full_turn(before.meter.dials, before.register),
        reads=reads_of(step(), account.id)[:7],
        form=form,
    )


@pages.route("/meters/<int:meter_id>/swap", methods=["GET", "POST"])
@allow(CLERKS)
def swap(meter_id: int) -> ResponseReturnValue:
    old = meter_in_service(step(), meter_id)
    account = get_account(step(), old.account_id)
    same = {"dials": old.dials, "multiplier": plain_number(old.multiplier), "meter_size": old.size}
    form = SwapForm(day=str(step().today), start="0", **same)
    if form.is_sent_and_valid():
        with refusals(form):
            size, dials, multiplier = form.meter_size.value, form.dials.value or None, form.multiplier.value
            new = Meter(number=form.number.value, dials=dials, multiplier=multiplier, size=size)
            with writing(current_login().email) as change:
                locked = lock_account(change, account.id)
                check_can_be_priced(
                    change.policy, locked.class_key, locked.attributes | {"meter_size": size}, change.today
                )
                old_now = meter_in_service(change, meter_id)
                swap_meter(change, old_now, new, form.day.value, form.final.value, form.start.value)
                process_new_usage(change, [locked])
            return back_to_account(account.id, f"Meter {old.number} is replaced by {new.number}.")
    return render_template(
        "office/swap.html", account=account, meter=old, reads=reads_of(step(), account.id)[:3], form=form
    )
