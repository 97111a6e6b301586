"""Moving in: the checklist, and the district's name and look."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.billing.policy_changes import apply_edited
from portal.core.errors import InvalidValue
from portal.core.parsing import parse_time
from portal.district.branding import mark_setup_item_done, prepare_logo, set_logo
from portal.district.instance import policy_text_in_force
from portal.policy.editing import as_toml, with_values
from portal.policy.errors import PolicyError
from portal.reports.checklist import ITEMS, checklist
from portal.reports.office_day import setup_gaps
from portal.web.access import MANAGERS, allow, current_login
from portal.web.context import district, step, writing
from portal.web.fields import Checkboxes, File, Form, Menu, Typed, refusals, short_field, text_field
from portal.web.guards import takes_files

pages = Blueprint("setup", __name__, url_prefix="/setup")
_ZONES = {
    "America/New_York": "Eastern",
    "America/Chicago": "Central",
    "America/Denver": "Mountain",
    "America/Phoenix": "Arizona",
    "America/Los_Angeles": "Pacific",
    "America/Anchorage": "Alaska",
    "Pacific/Honolulu": "Hawaii",
}


class DetailsForm(Form):
    name = text_field("Name of the district")
    short_name = short_field("Short name", hint="It starts each text message.", blank="")
    phone = short_field("Office phone")
    address = text_field("Office address", hint="Where checks are mailed, with the town, state and ZIP code.")
    time_zone = Menu("Time zone")
    office_opens = Typed(
        "Office opens", parse_time, noun="the opening time", html={"type": "time", "class": "short"}
    )
    office_closes = Typed(
        "Office closes", parse_time, noun="the closing time", html={"type": "time", "class": "short"}
    )


class LookForm(Form):
    logo = File("Logo", hint="A PNG or JPEG picture.", accept="image/*", is_optional=True)
    remove = Checkboxes("Or", {"yes": "Take the logo away"})
    color = text_field(
        "Color",
        hint="For headers and buttons. It must be dark enough for white text.",
        html={"type": "color", "class": "short"},
    )


@pages.route("", methods=["GET", "POST"])
@allow(MANAGERS)
def overview() -> ResponseReturnValue:
    if request.method == "POST" and request.form.get("item") in ITEMS:
        with writing(current_login().email) as change:
            mark_setup_item_done(change, request.form["item"])
        return redirect(request.path)
    return render_template("office/setup.html", done=checklist(step()), gaps=setup_gaps(district(), step()))


@pages.route("/details", methods=["GET", "POST"])
@allow(MANAGERS)
def details() -> ResponseReturnValue:
    now = step().policy.district
    form = DetailsForm(
        **vars(now) | {name: f"{getattr(now, name):%H:%M}" for name in ("office_opens", "office_closes")}
    )
    form.time_zone.options = {now.time_zone: now.time_zone} | _ZONES
    if form.is_sent_and_valid():
        with refusals(form):
            if form.office_opens.value >= form.office_closes.value:
                raise InvalidValue("must be after the opening time", "office_closes")
            values = {
                name: str(form[name].value)[: 5 if name.startswith("office_") else None] for name in form.data
            }
            return _save(values, "details", "The district's details")
    return render_template(
        "office/simple_task.html",
        account=None,
        form=form,
        task="Save the district's details",
        about="They are on every page, bill and message.",
    )


@pages.route("/look", methods=["GET", "POST"])
@allow(MANAGERS)
@takes_files
def look() -> ResponseReturnValue:
    form = LookForm(color=step().policy.district.color)
    form.remove.options = form.remove.options if step().logo_key else {}
    if form.is_sent_and_valid():
        with refusals(form):
            png = prepare_logo(form.logo.file[1]) if form.logo.file else None
            try:
                response = _save({"color": form.color.value}, "look", "The district's color")
            except PolicyError as error:
                raise InvalidValue(str(error).rpartition("district.color ")[2], "color") from None
            if png or form.remove.data:
                with writing(current_login().email) as change:
                    set_logo(change, png)
            return response
    return render_template(
        "office/simple_task.html",
        account=None,
        form=form,
        task="Save the logo and color",
        about="They are on every page and bill.",
    )


def _save(values: dict[str, str], item: str, reason: str) -> ResponseReturnValue:
    with writing(current_login().email) as change:
        now = change.policy.district
        changed = {
            name: value
            for name, value in values.items()
            if str(getattr(now, name)) not in (value, f"{value}:00")
        }
        text = with_values(
            policy_text_in_force(change),
            {f"district.{name}": value and as_toml(value) for name, value in changed.items()},
        )
        apply_edited(change, text, change.policy_version_id, reason)
        mark_setup_item_done(change, item)
    flash("That is saved.")
    return redirect(url_for(".overview"))
