"""Notices to the whole district."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.messaging import notices
from portal.messaging.texts import segments, text_from
from portal.web.access import CLERKS, OFFICE, allow, current_login
from portal.web.context import step, writing
from portal.web.fields import Checkboxes, Choice, Form, date_field, refusals, text_field

pages = Blueprint("messages", __name__)


class NoticeForm(Form):
    kind = Choice(
        "Kind",
        notices.KINDS
        | {
            "rationing": "Rationing (sent again each week)",
            "general": "Other news",
            "legal": "Legal notice (goes with every bill while it lasts)",
        },
    )
    words = text_field(
        "What members should know",
        noun="the notice",
        hint="At most 300 characters. About 100 fit in one text.",
        html={"type": "textarea"},
    )
    service = Choice("Who gets it", default="all")
    last_day = date_field("Last day", hint="Blank means until you end it.", blank="")
    urgency = Checkboxes("Is it an emergency?", {"emergency": "Yes: text and call even in the quiet hours"})


@pages.get("/notices")
@allow(OFFICE)
def notice_board() -> str:
    return render_template("office/notices.html", past=notices.past_notices(step()))


@pages.route("/notices/new", methods=["GET", "POST"])
@allow(CLERKS)
def new_notice() -> ResponseReturnValue:
    """A notice cannot be called back from a phone, so it is shown once before it goes."""
    form, services = NoticeForm(), sorted({each.service for each in step().policy.classes.values()})
    form.service.options = {"all": "Everyone"} | {
        each: f"Only {each} accounts" for each in services if services[1:]
    }
    is_valid = form.is_sent_and_valid()
    if is_valid and (form.last_day.value or step().today) < step().today:
        form.last_day.errors = ["The last day cannot be in the past."]
    elif is_valid and form.kind.value == "legal" and form.urgency.data:
        form.urgency.errors = ["A legal notice waits for the bills. For an emergency, choose another kind."]
    elif is_valid and request.form.get("checked") == form.words.value:
        with refusals(form):
            service = form.service.value if form.service.value in services else ""
            with writing(current_login().email) as change:
                last_day, is_emergency = form.last_day.value or None, bool(form.urgency.data)
                notices.post_notice(
                    change, form.kind.value, form.words.value, service, last_day, is_emergency=is_emergency
                )
            sending = "goes with every bill" if form.kind.value == "legal" else "is being sent"
            flash(f"The notice is on the website, and {sending}.")
            return redirect(url_for(".notice_board"))
    preview = (
        text_from(step().policy.district, notices.notice_text(form.kind.value, form.words.value))
        if is_valid
        else ""
    )
    return render_template("office/new_notice.html", form=form, preview=preview, segments=segments(preview))


@pages.post("/notices/<int:notice_id>/end")
@allow(CLERKS)
def end_notice(notice_id: int) -> ResponseReturnValue:
    with writing(current_login().email) as change:
        notices.end_notice(change, notice_id)
    flash("The notice is off the website, and will not be sent again.")
    return redirect(url_for(".notice_board"))
