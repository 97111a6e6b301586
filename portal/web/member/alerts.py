"""How a member wants to be told things, and the phone that they want to use."""

from decimal import Decimal

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.accounts.people import lock_occupancy
from portal.core.contacts import show_phone
from portal.core.money import plain_dollars
from portal.core.parsing import parse_number
from portal.core.wording import plain_number
from portal.identity import phones
from portal.messaging import consent
from portal.messaging.enums import AlertGroup
from portal.messaging.choices import CHANNELS, choices_of, chosen_channels, save_choices
from portal.web.access import MEMBERS, allow, current_login
from portal.web.context import district, step, writing
from portal.web.fields import Checkboxes, Choice, Form, Typed, money_field, phone_field, refusals, text_field
from portal.web.member.accounts import my_occupancy_or_404

pages = Blueprint("alerts", __name__, url_prefix="/accounts/<int:account_id>/alerts")
_NUMBER_BOX = {"inputmode": "decimal", "class": "short"}


class ChoicesForm(Form):
    service = Checkboxes(
        AlertGroup("service").label, CHANNELS, if_none="Choose at least one way to get shut-off warnings."
    )
    bills = Checkboxes(AlertGroup("bills").label, CHANNELS)
    payments = Checkboxes(AlertGroup("payments").label, CHANNELS)
    usage = Checkboxes(AlertGroup("usage").label, CHANNELS)
    requests = Checkboxes(
        AlertGroup("requests").label, CHANNELS, if_none="Choose at least one way to hear about requests."
    )
    notices = Checkboxes(AlertGroup("notices").label, CHANNELS)
    low_balance = money_field("Tell me when my credit falls to", noun="the credit", blank=0)
    in_a_period = Typed(
        "Tell me if one bill's usage is over",
        parse_number,
        noun="the usage",
        blank=Decimal(0),
        html=_NUMBER_BOX,
    )
    in_a_day = Typed(
        "Tell me if one day's usage is over",
        parse_number,
        noun="the usage",
        hint="This works only if your meter reports each day.",
        blank=Decimal(0),
        html=_NUMBER_BOX,
    )


class PhoneForm(Form):
    phone = phone_field()
    channel = Choice(
        "Can it take texts?",
        {"sms": "Yes, text me the code", "voice": "No, call me with the code"},
        default="sms",
    )
    agreed = Checkboxes(
        "Your agreement", {"yes": ""}, if_none="Tick the box to agree, or go back to keep to email."
    )


class CodeForm(Form):
    code = text_field(
        "Code", html={"inputmode": "numeric", "autocomplete": "one-time-code", "class": "short"}
    )


@pages.route("", methods=["GET", "POST"])
@allow(MEMBERS)
def choose(account_id: int) -> ResponseReturnValue:
    viewer = my_occupancy_or_404(account_id)
    agreed = consent.consents_of(step(), [viewer.person_id]).get(viewer.person_id)
    own = choices_of(step(), [viewer.person_id]).get(viewer.person_id)
    form = ChoicesForm(
        **{group: sorted(chosen_channels(own, agreed, group)) for group in AlertGroup},
        low_balance=own and own.low_balance_cents and plain_dollars(own.low_balance_cents),
        in_a_period=own and own.usage_in_a_period and plain_number(own.usage_in_a_period),
        in_a_day=own and own.usage_in_a_day and plain_number(own.usage_in_a_day),
    )
    offered = ["email", *(["sms"] if agreed and agreed.takes_texts else []), *(["voice"] if agreed else [])]
    for group in AlertGroup:
        form[group].options = {channel: CHANNELS[channel] for channel in offered}
    if request.method == "GET" and not set(form.service.data) & set(offered):
        form.service.data = ["email"]  # Which is where they go when nothing else works.
    if form.is_sent_and_valid():
        with refusals(form):
            levels = (
                form.low_balance.value or None,
                form.in_a_period.value or None,
                form.in_a_day.value or None,
            )
            with writing(current_login().email) as change:
                save_choices(
                    change,
                    lock_occupancy(change, viewer.id),
                    {group: form[group].data for group in AlertGroup},
                    *levels,
                )
            flash("Your alerts are saved.")
            return redirect(url_for(".choose", account_id=account_id))
    return render_template(
        "member/alerts.html",
        viewer=viewer,
        form=form,
        agreed=agreed,
        our_number=district().settings.twilio_from,
        block=consent.blocks_on(step(), [viewer.person.phone]).get(viewer.person.phone),
        can_reach_phones=phones.can_reach_phones(district()),
    )


@pages.route("/phone", methods=["GET", "POST"])
@allow(MEMBERS)
def phone(account_id: int) -> ResponseReturnValue:
    viewer = my_occupancy_or_404(account_id)
    form = PhoneForm(phone=show_phone(viewer.person.phone))
    form.agreed.options = {"yes": consent.consent_wording(step())}
    if form.is_sent_and_valid():
        with refusals(form):
            phones.send_code(district(), viewer, form.phone.value, form.channel.value, current_login().email)
            return redirect(url_for(".code", account_id=account_id))
    return render_template("member/phone.html", viewer=viewer, form=form)


@pages.route("/code", methods=["GET", "POST"])
@allow(MEMBERS)
def code(account_id: int) -> ResponseReturnValue:
    viewer, form = my_occupancy_or_404(account_id), CodeForm()
    waiting = phones.waiting_code(step(), viewer)
    if waiting and form.is_sent_and_valid():
        with refusals(form):
            phones.confirm_code(district(), viewer, form.code.value, current_login().email)
            flash("Your phone is set up.")
            return redirect(url_for(".choose", account_id=account_id))
    return render_template("member/phone_code.html", viewer=viewer, form=form, waiting=waiting)


@pages.post("/stop")
@allow(MEMBERS)
def stop(account_id: int) -> ResponseReturnValue:
    viewer = my_occupancy_or_404(account_id)
    with writing(current_login().email) as change:
        consent.end_consent(change, lock_occupancy(change, viewer.id), "they turned them off online")
    flash("Texts and calls are off for this account. Alerts will come by email.")
    return redirect(url_for(".choose", account_id=account_id))
