"""Stripe's books against the ledger."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.core.errors import PortalError
from portal.payments.online.gateway import GatewayError
from portal.payments.online.provider_books import copy_provider_books
from portal.payments.online.settling import settle_waiting
from portal.reports.reconciliation import KINDS, reconcile, reconciliation_rows
from portal.web.access import CLERKS, OFFICE, allow
from portal.web.context import district, is_sandbox, step
from portal.web.downloads import csv_file
from portal.web.fields import DaysForm, refusals

pages = Blueprint("reconciliation", __name__, url_prefix="/reconciliation")


@pages.get("")
@allow(OFFICE)
def report() -> ResponseReturnValue:
    if is_sandbox():  # Its clock jumps, and it may have no worker.
        copy_provider_books(district())
    form, found = DaysForm(step().today.replace(day=1), step().today), None
    if form.validate():
        with refusals(form):
            found = reconcile(step(), form.first_day.value, form.last_day.value)
            if "csv" in request.args:
                return csv_file(
                    f"reconciliation-{found.first_day}-to-{found.last_day}", reconciliation_rows(found)
                )
    return render_template("office/reconciliation.html", form=form, report=found, kinds=KINDS)


@pages.post("/refresh")
@allow(CLERKS)
def refresh() -> ResponseReturnValue:
    try:
        copy_provider_books(district())
    except GatewayError as error:
        raise PortalError(f"Stripe's books could not be read. {error} Try again in a few minutes.") from None
    settle_waiting(district())
    flash("Stripe's books have been read again.")
    return redirect(
        url_for(".report", first_day=request.args.get("first_day"), last_day=request.args.get("last_day"))
    )
