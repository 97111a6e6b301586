"""Work orders: the day's list, planning one, and closing it at the meter."""

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.accounts.holds import current_holds
from portal.accounts.lookup import get_account, lock_account
from portal.core.errors import NotFound
from portal.fieldwork import orders
from portal.fieldwork.enums import STAFF_VISITS
from portal.fieldwork.shutoffs import end_shutoff_by_staff
from portal.identity.secrets import new_token
from portal.identity.staff import current_staff
from portal.messaging.warnings import warning_states
from portal.metering.meters import meters_in_service, reads_of
from portal.reports.cutoff_list import holds_in_force
from portal.requests.follow_up import follow_up_requests
from portal.requests.lists import latest
from portal.requests.tables import Request
from portal.servicing import visits
from portal.web.access import CLERKS, STAFF, allow, current_login, role
from portal.web.context import district, step, writing
from portal.web.fields import Choice, Form, ReasonForm, date_field, refusals, text_field
from portal.web.office.accounts import back_to_account
from portal.web.office.findings import findings_form, findings_of
from portal.web.request_forms import send_upload

pages = Blueprint("orders", __name__)


class PlanForm(Form):
    who = Choice("Who goes")
    day = date_field("Day", blank="")
    appointment = text_field(
        "Time", hint="Such as “between 9 and 11”. The member is told, if they asked for the visit.", blank=""
    )


class VisitForm(Form):
    kind = Choice("What for", {key: orders.KINDS[key] for key in STAFF_VISITS})
    reason = text_field("What the technician should know", noun="a reason")


@pages.get("/orders")
@allow(STAFF)
def listing() -> str:
    waiting = [
        each
        for each in orders.open_orders(step())
        if role() != "technician" or each.assigned_to in (None, current_login().id)
    ]
    later = sorted(
        (each for each in waiting if (each.scheduled_on or step().today) > step().today),
        key=lambda each: each.scheduled_on or step().today,
    )
    return render_template(
        "office/orders.html",
        today=[each for each in waiting if each not in later],
        later=later,
        warnings=warning_states(
            step(), [(each.account_id, each.deadline) for each in waiting if each.deadline]
        ),
        held={account.id for _, account in holds_in_force(step())},
        closed=orders.closed_orders(step()),
    )


@pages.route("/orders/<int:order_id>", methods=["GET", "POST"])
@allow(CLERKS | {"technician"})
def order(order_id: int) -> ResponseReturnValue:
    shown = orders.get_order(step(), order_id)
    meters = meters_in_service(step(), shown.account_id)
    form = findings_form(shown, meters)
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                visits.close_order(change, order_id, findings_of(change, shown, form))
            follow_up_requests(district())
            flash(f"The order for account {shown.account.number} is done. {visits.results_of(step(), shown)}")
            return redirect(url_for(".listing"))
    return render_template(
        "office/order.html",
        order=shown,
        account=shown.account,
        form=form,
        meters=meters,
        last_reads={
            read.meter_id: read
            for read in reversed(reads_of(step(), shown.account_id))
            if read.decision != "discarded"
        },
        holds=current_holds(step(), shown.account_id),
        warnings=warning_states(step(), [(shown.account_id, shown.deadline)] if shown.deadline else []),
        photos=[
            each
            for asked in latest(step(), Request.order_id == order_id)
            for each in asked.uploads
            if not each.is_private
        ],
    )


@pages.get("/orders/<int:order_id>/photos/<int:upload_id>")
@allow(STAFF)
def photo(order_id: int, upload_id: int) -> Response:
    for asked in latest(step(), Request.order_id == order_id):
        if any(each.id == upload_id for each in asked.uploads):
            return send_upload(asked, upload_id, with_private=False)
    raise NotFound("There is no such file.")


@pages.route("/orders/<int:order_id>/plan", methods=["GET", "POST"])
@allow(CLERKS)
def plan(order_id: int) -> ResponseReturnValue:
    shown = orders.get_order(step(), order_id)
    crew = {str(each.id): each for each in current_staff(step()) if each.staff_role != "auditor"}
    form = PlanForm(
        who=str(shown.assigned_to or "anyone"), day=shown.scheduled_on, appointment=shown.appointment
    )
    form.who.options = {"anyone": "Anyone"} | {key: each.name for key, each in crew.items()}
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                visits.schedule(
                    change, order_id, crew.get(form.who.value), form.day.value or None, form.appointment.value
                )
            follow_up_requests(district())
            flash("The order is planned.")
            return redirect(url_for(".listing"))
    return render_template(
        "office/plan_order.html",
        order=shown,
        account=shown.account,
        form=form,
        may_cancel=shown.kind in STAFF_VISITS,
    )


@pages.route("/orders/<int:order_id>/cancel", methods=["GET", "POST"])
@allow(CLERKS)
def cancel(order_id: int) -> ResponseReturnValue:
    shown, form = orders.get_order(step(), order_id), ReasonForm()
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                orders.cancel_visit(change, orders.lock_order(change, order_id), form.reason.value)
            flash("The order is canceled.")
            return redirect(url_for(".listing"))
    return render_template(
        "office/simple_task.html",
        account=shown.account,
        form=form,
        task="Cancel the order",
        about=shown.reason,
    )


@pages.route("/accounts/<int:account_id>/order", methods=["GET", "POST"])
@allow(CLERKS)
def new(account_id: int) -> ResponseReturnValue:
    account, form = get_account(step(), account_id), VisitForm(kind=request.args.get("kind"))
    if form.is_sent_and_valid():
        with writing(current_login().email) as change:
            opened = orders.order_visit(
                change, lock_account(change, account_id), form.kind.value, form.reason.value
            )
        return redirect(url_for(".plan", order_id=opened.id))
    about = "If a member has phoned, enter it as their request instead, so that they can follow it."
    return render_template(
        "office/simple_task.html", account=account, form=form, task="Open a work order", about=about
    )


@pages.route("/accounts/<int:account_id>/shutoffs/<cause>", methods=["GET", "POST"])
@allow(CLERKS)
def lift(account_id: int, cause: str) -> ResponseReturnValue:
    account, form = get_account(step(), account_id), ReasonForm()
    if cause not in account.shutoffs:
        return back_to_account(account_id, "Service is not off for that cause.")
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                end_shutoff_by_staff(
                    change, lock_account(change, account_id), cause, form.reason.value, new_token()
                )
            return back_to_account(account_id, "That shut-off is lifted.")
    return render_template(
        "office/simple_task.html",
        account=account,
        form=form,
        task="Lift the shut-off",
        about=account.shutoffs[cause],
    )
