"""Work orders: what is to be done at a meter."""

from flask import Blueprint, flash, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from portal.accounts.holds import current_holds
from portal.fieldwork import orders
from portal.messaging.warnings import warning_states
from portal.metering.meters import meters_by_account
from portal.reports.cutoff_list import holds_in_force
from portal.web.access import CLERKS, STAFF, allow, me
from portal.web.context import step, writing
from portal.web.fields import Form, refusals, text_field

pages = Blueprint("orders", __name__, url_prefix="/orders")


class DoneForm(Form):
    outcome = text_field("Note", hint="What you found, or the lock's number.", blank="")


@pages.get("")
@allow(STAFF)
def listing() -> str:
    waiting = orders.open_orders(step())
    warnings = warning_states(step(), [(each.account_id, each.deadline) for each in waiting if each.deadline])
    return render_template(
        "office/orders.html",
        waiting=waiting,
        warnings=warnings,
        held={account.id for _, account in holds_in_force(step())},
        closed=orders.closed_orders(step()),
    )


@pages.route("/<int:order_id>", methods=["GET", "POST"])
@allow(CLERKS | {"technician"})
def order(order_id: int) -> ResponseReturnValue:
    shown, form = orders.get_order(step(), order_id), DoneForm()
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(me().email) as change:
                orders.finish_order(change, order_id, form.outcome.value)
            flash(f"The order for account {shown.account.number} is done.")
            return redirect(url_for(".listing"))
    return render_template(
        "office/order.html",
        order=shown,
        account=shown.account,
        form=form,
        holds=current_holds(step(), shown.account_id),
        warnings=warning_states(step(), [(shown.account_id, shown.deadline)] if shown.deadline else []),
        meters=[
            each
            for each in meters_by_account(step(), [shown.account_id])[shown.account_id]
            if not each.removed_on
        ],
    )
