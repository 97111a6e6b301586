"""Pausing all shut-offs in heat or cold, and marking an account for the winter season."""

from flask import Blueprint, abort, flash, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from portal.accounts.lookup import get_account, lock_account
from portal.language.dates import long_date
from portal.servicing import pausing
from portal.servicing.account_rules import apply_account_rules
from portal.web.access import CLERKS, allow, current_login
from portal.web.context import district, step, writing
from portal.web.fields import Checkboxes, Form, ReasonForm, date_field, refusals, text_field
from portal.web.office.accounts import back_to_account
from portal.worker.sandbox_clock import do_what_is_due

pages = Blueprint("pauses", __name__)
_RESTORE_SERVICE = "restore"


class PauseForm(Form):
    first_day = date_field("First day", noun="the first day")
    last_day = date_field("Last day", noun="the last day")
    reason = text_field("Reason", hint="Everyone can read this, as in “Extreme heat warning”.", longest=120)
    also = Checkboxes(
        "As well as stopping new shut-offs",
        {_RESTORE_SERVICE: "Restore service that is off for an unpaid bill or for lack of credit"},
    )


@pages.route("/cutoffs/pause", methods=["GET", "POST"])
@allow(CLERKS)
def start() -> ResponseReturnValue:
    form = PauseForm(first_day=str(step().today))
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                pausing.start_pause(
                    change,
                    form.first_day.value,
                    form.last_day.value,
                    form.reason.value,
                    restores_service=_RESTORE_SERVICE in form.also.data,
                )
            return _back_to_cutoffs(f"Shut-offs are paused through {long_date(form.last_day.value)}.")
    return render_template("office/pause.html", form=form)


@pages.post("/cutoffs/pauses/<int:pause_id>/end")
@allow(CLERKS)
def end(pause_id: int) -> ResponseReturnValue:
    with writing(current_login().email) as change:
        pausing.end_pause(change, pause_id)
    return _back_to_cutoffs("The pause is ended. Members are warned again before any shut-off.")


@pages.route("/accounts/<int:account_id>/winter/mark", methods=["GET", "POST"])
@allow(CLERKS)
def mark(account_id: int) -> ResponseReturnValue:
    account = get_account(step(), account_id)
    if not pausing.can_be_marked(step(), account):
        abort(404)
    form = ReasonForm()
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                pausing.mark_for_winter(change, account_id, form.reason.value)
            return back_to_account(account_id, "The account is marked for the winter season.")
    return render_template(
        "office/simple_task.html",
        account=account,
        form=form,
        task="Mark it for the winter season",
        about="While it is marked, it is not shut off for nonpayment in winter. Only staff see the reason.",
    )


@pages.route("/accounts/<int:account_id>/winter/unmark", methods=["GET", "POST"])
@allow(CLERKS)
def unmark(account_id: int) -> ResponseReturnValue:
    account = get_account(step(), account_id)
    form = ReasonForm()
    if form.is_sent_and_valid():
        with writing(current_login().email) as change:
            locked = lock_account(change, account_id)
            pausing.remove_winter_mark(change, locked, form.reason.value)
            apply_account_rules(change, [locked])
        return back_to_account(account_id, "The winter season no longer covers the account.")
    return render_template(
        "office/simple_task.html",
        account=account,
        form=form,
        task="Take it out of the winter season",
        about="If it is behind, the member is warned again before any shut-off.",
    )


def _back_to_cutoffs(news: str) -> ResponseReturnValue:
    do_what_is_due(district())
    flash(news)
    return redirect(url_for("office.cutoffs.listing"))
