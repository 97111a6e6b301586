"""Adding and editing accounts and meters by hand."""

from typing import Any

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

from portal.accounts import audit
from portal.accounts.lookup import accounts_numbered, get_account
from portal.accounts.tables import Account
from portal.core.errors import InvalidAnswer
from portal.core.parsing import clean_text
from portal.core.wording import plain_number
from portal.imports.rows import BadRows
from portal.imports.run import import_typed
from portal.metering.meters import meter_in_service
from portal.metering.register import parse_dials, parse_multiplier, parse_sequence
from portal.metering.tables import Meter
from portal.policy.model import Policy
from portal.policy.tariff import Capacity, WinterAverage
from portal.servicing import records
from portal.servicing.reads import key_read
from portal.web.access import CLERKS, allow, current_login
from portal.web.context import step, writing
from portal.web.fields import (
    Checkboxes,
    Choice,
    Form,
    date_field,
    email_field,
    form_of,
    money_field,
    number_field,
    phone_field,
    refusals,
    short_field,
    text_field,
)
from portal.web.office.accounts import back_to_account

pages = Blueprint("records", __name__)


def _meter_fields(**number: Any) -> dict[str, Any]:
    return {
        "number": short_field("Meter number", longest=40, **number),
        "meter_size": short_field("Size in inches", blank=""),
        "dials": number_field(
            "Number of dials", parse_dials, hint="It lets a read that passes zero be billed.", blank=0
        ),
        "multiplier": number_field(
            "Multiplier", parse_multiplier, hint="100, if the register counts hundreds.", default="1"
        ),
        "route": short_field("Route", blank="", longest=40),
        "sequence": number_field("Place on the route", parse_sequence, blank=""),
    }


def _attribute_fields(policy: Policy) -> dict[str, Any]:
    """Just those on which some price depends."""
    kinds = {
        type(charge) for each in policy.classes.values() for rates in each.rates for charge in rates.charges
    }
    names = ["capacity_units"] * (Capacity in kinds) + ["sewer_average"] * (WinterAverage in kinds)
    names += sorted({name for each in policy.classes.values() for name in each.tariff_inputs})
    fields: dict[str, Any] = {
        name: short_field(name.replace("_", " ").capitalize(), blank="")
        for name in names
        if name.isidentifier() and name[0] != "_" and not hasattr(Form, name)
    }
    if cycles := policy.billing.cycles[1:] and policy.billing.cycles:
        fields["cycle"] = Choice("Billed", {each: each.title() for each in cycles}, default=cycles[0])
    return fields


def _classes(policy: Policy) -> Choice:
    return Choice(
        "Class", {key: each.name for key, each in policy.classes.items()}, default=next(iter(policy.classes))
    )


@pages.route("/accounts/new", methods=["GET", "POST"])
@allow(CLERKS)
def new_account() -> ResponseReturnValue:
    policy = step().policy
    people = {
        "account": short_field("Account number", longest=40),
        "name": text_field("Owner's name"),
        "service_address": text_field("Service address"),
        "zip": short_field("ZIP code", blank=""),
        "mailing_address": text_field("Mailing address", hint="With its town, state and ZIP code.", blank=""),
        "email": email_field(hint="Without one, bills go on paper.", blank=""),
        "phone": phone_field(blank=""),
        "class": _classes(policy),
        **_attribute_fields(policy),
    }
    meter = {
        ("meter" if name == "number" else name): field for name, field in _meter_fields(blank="").items()
    }
    start = {
        "last_read": number_field("Read that billing starts from", blank=""),
        "last_read_date": date_field("Date of that read", blank=""),
        "balance": money_field("Balance brought forward", blank=0),
        "deposit": money_field("Deposit already held", blank=0),
    }
    form = form_of(people | meter | start)
    if form.is_sent_and_valid():
        with refusals(form):
            account_id = _add_account({each.name: each.data or "" for each in form})
            return back_to_account(account_id, "The account is added.")
    return render_template("office/new_account.html", form=form, sides=[list(people), [*meter, *start]])


@pages.route("/accounts/<int:account_id>/edit", methods=["GET", "POST"])
@allow(CLERKS)
def edit_account(account_id: int) -> ResponseReturnValue:
    account, policy = get_account(step(), account_id), step().policy
    place = {
        "address": text_field("Service address"),
        "zip": short_field("ZIP code", blank=""),
        "parcel_id": short_field("Parcel id", blank=""),
    }
    is_tied = records.is_tied_to_parcel(policy) and account.premises.parcel_id
    same_land = Checkboxes(
        "If you change the parcel id", {"yes": "It is the same land. Only its id is corrected"}
    )
    correction = {"same_land": same_land} if is_tied else {}
    attributes = _attribute_fields(policy)
    attributes |= (
        {}
        if policy.classes[account.class_key].metered
        else {"meter_size": short_field("Size in inches", blank="")}
    )
    combine = Checkboxes(
        "If it has several meters", {"yes": "Add their usage together, with one monthly charge"}
    )
    shown: dict[str, Any] = (
        account.attributes
        | {name: getattr(account.premises, name) for name in place}
        | {"class": account.class_key}
    )
    form = form_of(
        {**place, **correction, "class": _classes(policy), **attributes, "combine": combine},
        **shown,
        combine=["yes"] * account.combine_meters,
    )
    if form.is_sent_and_valid():
        with refusals(form):
            facts = ({name: form[name].value for name in names} for names in (place, attributes))
            with writing(current_login().email) as change:
                records.change_account(
                    change,
                    account_id,
                    form["class"].value,
                    *facts,
                    combine_meters=bool(form["combine"].data),
                    corrects_parcel=bool(is_tied and form["same_land"].data),
                )
            return back_to_account(account_id, "The account is saved.")
    return _page(
        account,
        form,
        "Save the account",
        "A change prices all that has not been billed. Names and contacts are edited under People.",
    )


@pages.route("/accounts/<int:account_id>/meters/new", methods=["GET", "POST"])
@allow(CLERKS)
def new_meter(account_id: int) -> ResponseReturnValue:
    account = get_account(step(), account_id)
    form = form_of(
        _meter_fields() | {"read": number_field("Starting read"), "day": date_field("Date set")},
        day=str(step().today),
    )
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                records.add_meter(
                    change, account_id, Meter(**_meter_facts(form)), form["day"].value, form["read"].value
                )
            return back_to_account(account_id, "The meter is added.")
    return _page(
        account,
        form,
        "Add a meter",
        "For a further connection. If it takes the place of a meter, choose Replace instead.",
    )


@pages.route("/meters/<int:meter_id>/edit", methods=["GET", "POST"])
@allow(CLERKS)
def edit_meter(meter_id: int) -> ResponseReturnValue:
    meter = meter_in_service(step(), meter_id)
    shown = {name: getattr(meter, name) for name in ("number", "dials", "route", "sequence")}
    form = form_of(_meter_fields(), **shown, multiplier=plain_number(meter.multiplier), meter_size=meter.size)
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                records.change_meter(change, meter_id, _meter_facts(form))
            return back_to_account(meter.account_id, "The meter is saved.")
    about = "For a mistake in its record. A new multiplier or size applies to all that has not been billed."
    return _page(get_account(step(), meter.account_id), form, "Save the meter", about)


@pages.route("/meters/<int:meter_id>/read", methods=["GET", "POST"])
@allow(CLERKS)
def new_read(meter_id: int) -> ResponseReturnValue:
    meter = meter_in_service(step(), meter_id)
    form = form_of({"read": number_field("Read"), "day": date_field("Date read")}, day=str(step().today))
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                key_read(change, meter_id, form["day"].value, form["read"].value)
            return back_to_account(meter.account_id, "The read is saved.")
    return _page(
        get_account(step(), meter.account_id),
        form,
        "Enter a read",
        f"Meter {meter.number}, as its register shows.",
    )


def _add_account(row: dict[str, str]) -> int:
    if row["last_read"].strip() and not row["last_read_date"].strip():
        raise InvalidAnswer("Enter the date of that read.", "last_read_date")
    with writing(current_login().email) as change:
        if taken := accounts_numbered(change, number := clean_text(row["account"])):
            raise InvalidAnswer(
                f"Account {taken[0].number} is already at {taken[0].premises.address}.", "account"
            )
        try:
            import_typed(change, "accounts", {1: row})
        except BadRows as bad:
            raise bad.errors[1] from None
        account_id = accounts_numbered(change, number)[0].id
        audit.record(change, account_id, "Added the account")
    return account_id


def _meter_facts(form: Form) -> dict[str, object]:
    facts = {name: form[name].value for name in ("number", "multiplier", "route")}
    place = form["sequence"].value
    return facts | {
        "size": form["meter_size"].value,
        "dials": form["dials"].value or None,
        "sequence": None if place == "" else place,
    }


def _page(account: Account, form: Form, task: str, about: str) -> str:
    return render_template("office/simple_task.html", account=account, form=form, task=task, about=about)
