"""What stands in for the outside world in a sandbox. A live instance has none of these routes."""

import re
from typing import NamedTuple

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.core.calendar import DAY
from portal.core.contacts import show_phone
from portal.core.errors import InvalidAnswer
from portal.core.parsing import parse_moment
from portal.demo.meter_feed import move_with_sample_usage
from portal.identity.secrets import new_token
from portal.messaging.enums import Channel, MessageStatus
from portal.messaging.outbox import recent_messages
from portal.messaging.tables import Message
from portal.web.access import ANYONE, allow, page_asked_for
from portal.web.context import district, step, writing
from portal.web.fields import Form, Typed, phone_field, refusals, text_field
from portal.web.sandbox import payment_service
from portal.web.text_replies import answer_text

pages = Blueprint("sandbox", __name__, url_prefix="/sandbox")
pages.register_blueprint(payment_service.pages)
_MOST_DAYS = 62  # More would outlast a browser's patience. `portal clock` has no limit.
_LONGEST_FILTER = 100


class ClockForm(Form):
    to = Typed("Move the clock to", parse_moment, noun="a date and time", html={"type": "datetime-local"})


class TextForm(Form):
    phone = phone_field("From this phone", noun="a phone number")
    words = text_field("Text", hint="Try BAL, HELP, STOP or START.")


class InboxItem(NamedTuple):
    message: Message
    is_text: bool
    status: str  # Blank once it is sent.
    links: list[str]


@pages.app_template_global()
def a_day_later() -> str:
    return f"{step().calendar.local(step().now) + DAY:%Y-%m-%dT%H:%M}"


@pages.get("/inbox")
@allow(ANYONE)
def inbox() -> str:
    to = request.args.get("to", "").strip()[:_LONGEST_FILTER]
    channel = request.args.get("channel", type=Channel)
    digits = re.sub(r"[() .-]", "", to)
    messages = recent_messages(step(), to=digits if digits.isdecimal() else to, channel=channel)
    items = [_inbox_item(message) for message in messages]
    return render_template("sandbox/inbox.html", items=items, to=to, channels=list(Channel), chosen=channel)


@pages.route("/text", methods=["GET", "POST"])
@allow(ANYONE)
def text() -> ResponseReturnValue:
    form = TextForm(phone=show_phone(request.args.get("phone", "")), words="BAL")
    if form.is_sent_and_valid():
        with writing("member, by text") as change:
            answer_text(change, form.phone.value, form.words.value, new_token())
        return redirect(url_for(".inbox", to=show_phone(form.phone.value), channel=Channel.SMS))
    return render_template("sandbox/text.html", form=form)


@pages.route("/clock", methods=["GET", "POST"])
@allow(ANYONE)
def clock() -> ResponseReturnValue:
    """Move the clock. The form names a time, not a length of time, so sending it twice moves it once."""
    form = ClockForm(to=a_day_later())
    if form.is_sent_and_valid():
        with refusals(form):
            if step().calendar.instant(form.to.value) > step().now + DAY * _MOST_DAYS:
                raise InvalidAnswer(f"Move at most {_MOST_DAYS} days at a time.", "to")
            move_with_sample_usage(district(), form.to.value)
            flash("The clock has moved. The inbox has whatever was sent on the way.")
            return redirect(page_asked_for())
    return render_template("sandbox/clock.html", form=form, most_days=_MOST_DAYS)


def _inbox_item(message: Message) -> InboxItem:
    if message.status == MessageStatus.SENT:
        status = ""
    elif message.status == MessageStatus.QUEUED:
        status = "Waiting"
    else:
        status = message.status.capitalize()
    links = [link for link in (message.link, message.pay_link) if link]
    return InboxItem(message, message.channel == Channel.SMS, status, links)
