"""The round of reads: keying them in route order, and dealing with those that want a look."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.core.errors import PortalError
from portal.core.wording import count
from portal.fieldwork.orders import open_orders
from portal.imports.rows import BadRows
from portal.imports.run import import_typed
from portal.metering import read_routes
from portal.servicing import reads
from portal.web.access import CLERKS, allow, current_login
from portal.web.context import step, writing
from portal.web.fields import Form, date_field, form_of, number_field, refusals, show_refusal

pages = Blueprint("reads", __name__, url_prefix="/month")
_PAGE, _MOST_TO_REVIEW = 50, 200
_STATES = {
    "backwards": "Lower than the last read",
    "high": "Far above the usual",
    "large": "A first bill, far above the others",
    "zero": "No usage",
    "missing": "No read yet",
    "estimated": "Estimated",
}
_ACTIONS = {"estimate": reads.estimate_read, "reread": reads.order_reread, "zero": reads.confirm_no_use}


@pages.route("/reads", methods=["GET", "POST"])
@allow(CLERKS)
def key() -> ResponseReturnValue:
    route, page = request.args.get("route"), min(max(request.args.get("page", 1, int), 1), 10**6)
    stops = read_routes.route_stops(step(), route, (page - 1) * _PAGE, _PAGE + 1)
    has_more, stops = len(stops) > _PAGE, stops[:_PAGE]
    boxes = {
        f"read_{each.meter.id}": number_field(
            f"Read of meter {each.meter.number}", noun=f"the read of meter {each.meter.number}", blank=""
        )
        for each in stops
    }
    form = form_of(
        {"day": date_field("Date read"), **boxes}, day=request.args.get("day") or str(step().today)
    )
    if form.is_sent_and_valid():
        with refusals(form):
            if any(
                name not in boxes and text for name, text in request.form.items() if name.startswith("read_")
            ):
                raise PortalError(
                    "The route has changed since you opened this page. "
                    "Please check each read, and save again."
                )
            if _save(form, stops):
                onward = url_for(".key", route=route, page=page + 1, day=form["day"].value)
                return redirect(onward if has_more else url_for(".review"))
    return render_template(
        "office/key_reads.html",
        form=form,
        stops=stops,
        route=route,
        page=page,
        has_more=has_more,
        states=_STATES,
    )


@pages.route("/review", methods=["GET", "POST"])
@allow(CLERKS)
def review() -> ResponseReturnValue:
    form = Form()
    if form.is_sent_and_valid():
        action, _, ids = request.form.get("do", "").partition(" ")
        meter_ids, done = [int(each) for each in ids.split() if each.isdecimal() and len(each) < 10], 0
        for meter_id in meter_ids[:_MOST_TO_REVIEW] if action in _ACTIONS else []:
            with refusals(form):
                with writing(current_login().email) as change:
                    _ACTIONS[action](change, meter_id)
                done += 1
        if done:
            flash(f"That is done for {count(done, 'meter')}.")
        if not form.errors:
            return redirect(request.path)
    stops = read_routes.stops_to_review(step())
    return render_template(
        "office/review_reads.html",
        form=form,
        groups=[
            (state, words, found)
            for state, words in _STATES.items()
            if (found := [each for each in stops if each.state == state])
        ],
        most=_MOST_TO_REVIEW,
        ordered={each.account_id for each in open_orders(step()) if each.kind == "reread"},
    )


def _save(form: Form, stops: list[read_routes.RouteStop]) -> bool:
    rows = {
        each.meter.id: {"meter": each.meter.number, "date": str(form["day"].value), "read": typed}
        for each in stops
        if (typed := form[f"read_{each.meter.id}"].data or "").strip()
    }
    if not rows:
        return True
    try:
        with writing(current_login().email) as change:
            outcome = import_typed(change, "reads", rows)
    except BadRows as bad:
        for meter_id, error in bad.errors.items():
            show_refusal(form, "day" if error.field == "date" else f"read_{meter_id}", error)
        return False
    flash(
        f"Saved {count(outcome.added, 'read')}."
        + (f" {count(len(outcome.held), 'is', 'are')} held for review." if outcome.held else "")
    )
    return True
