"""Changing rates, fees and dates. Every change is shown, with what it would cost, before it is saved."""

from datetime import date

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy import func, select

from portal.billing import policy_changes
from portal.billing.preview import has_billed
from portal.core.errors import InvalidValue, NotFound, PortalError
from portal.core.files import decode
from portal.district.instance import policy_text_in_force, policy_version
from portal.district.tables import PolicyVersion
from portal.language.dates import long_date
from portal.policy import editing, summary
from portal.policy.describe import describe_rates, describe_terms
from portal.policy.editable import settings_of
from portal.policy.loader import parse_policy, policy_text, shipped_names
from portal.reports.rate_impact import repriced_classes, summarize_impact
from portal.web.access import MANAGERS, OFFICE, allow, current_login
from portal.web.context import step, writing
from portal.web.downloads import download
from portal.web.fields import (
    Choice,
    File,
    Form,
    Menu,
    ReasonForm,
    Typed,
    date_field,
    form_of,
    refusals,
    short_field,
    text_field,
)
from portal.web.guards import takes_files
from portal.web.office.rate_forms import RateFields
from portal.web.office.tasks import finished_task, start_and_show_task
from portal.worker.task_steps import account_ids
from portal.worker.tasks import task_results

pages = Blueprint("policy", __name__, url_prefix="/policy")


class FileForm(Form):
    text = Typed(
        "The policy file", str, noun="the policy", longest=2**21, html={"type": "textarea", "class": "source"}
    )
    file = File("Or upload one in its place", accept=".toml,.txt", is_optional=True)


@pages.get("")
@allow(OFFICE)
def overview() -> str:
    policy = step().policy
    versions = select(PolicyVersion.id, PolicyVersion.applied_at, PolicyVersion.author, PolicyVersion.reason)
    return render_template(
        "office/policy.html",
        rates={
            key: [
                (dated, describe_rates(each, dated))
                for dated in sorted(each.rates, key=lambda one: one.effective, reverse=True)
            ]
            for key, each in policy.classes.items()
        },
        terms=describe_terms(policy),
        planned=policy_changes.planned_changes(step()),
        versions=step().db.execute(versions.order_by(PolicyVersion.id.desc())).all(),
    )


@pages.route("/rates/<key>", methods=["GET", "POST"])
@allow(MANAGERS)
@takes_files
def rates(key: str) -> ResponseReturnValue:
    if (customer_class := step().policy.classes.get(key)) is None:
        raise NotFound("There is no such class.")
    text, dates = policy_text_in_force(step()), sorted(each.effective for each in customer_class.rates)
    figures = RateFields(editing.charges_of(text, key, dates[-1]))
    is_new = not has_billed(step(), key)  # Then the rates that it came with were never the district's own.
    is_planned = dates[-1] > step().today and len(dates) > 1
    planned = {
        "replace": "Put these in their place",
        "keep": "Keep them, and add these",
        "drop": "Withdraw them",
    }
    hint = "A period is priced by the rates in force on its last day. Bills already posted do not change."
    fields = {
        "effective": date_field("Effective date", hint=hint),
        "name": text_field("Name of the class", default=customer_class.name),
        "tariff": File("Open Water Rate Specification file", accept=".owrs,.yaml,.yml", is_optional=True),
        "customer_class": short_field("Its class in that file", hint="Such as RESIDENTIAL_SINGLE.", blank=""),
    } | (
        {"planned": Choice(f"Rates are planned from {long_date(dates[-1])}", planned, default="replace")}
        if is_planned
        else {}
    )
    form = form_of(fields | figures.fields(), effective=str(dates[-1]) if is_new or is_planned else "")
    if form.is_sent_and_valid():
        with refusals(form):
            charges, effective = figures.changed(form), form["effective"].value
            fate = form["planned"].value if is_planned else "keep"
            gone = (
                dates[-1:]
                if fate != "keep"
                else [each for each in dates if is_new and effective <= step().today]
            )
            if later := [each for each in dates if effective < each <= step().today and each not in gone]:
                raise InvalidValue(
                    f"cannot be before the rates in force, of {long_date(later[-1])}", "effective"
                )
            if file := form["tariff"].file:
                charges = editing.from_tariff(
                    charges,
                    decode(file[1], file[0]),
                    form["customer_class"].value or key,
                    customer_class.service,
                )
            if form["name"].value != customer_class.name:
                text = editing.with_values(text, {f"classes.{key}.name": editing.as_toml(form["name"].value)})
            if fate == "drop":
                text = editing.with_rates(text, key, dates[-1], [])
            elif charges != figures.charges or (gone and effective != dates[-1]):
                text = editing.with_rates(text, key, effective, charges, gone)
            return _propose(
                text,
                effective,
                f"{'Withdrew the planned' if fate == 'drop' else 'New'} rates for {form['name'].value}",
            )
    return render_template(
        "office/rates_form.html", form=form, figures=figures, of=customer_class, is_new=is_new
    )


@pages.route("/classes/new", methods=["GET", "POST"])
@allow(MANAGERS)
def new_class() -> ResponseReturnValue:
    classes = step().policy.classes
    form = form_of(
        {
            "name": text_field("Name of the class", longest=60),
            "like": Menu("Start with the rates of", {key: each.name for key, each in classes.items()}),
        }
    )
    if form.is_sent_and_valid():
        with refusals(form):
            like = form["like"].value
            text, key = editing.with_class(
                policy_text_in_force(step()),
                form["name"].value,
                like,
                classes[like].rates_on(step().today).effective,
            )
            with writing(current_login().email) as change:
                policy_changes.apply_edited(
                    change, text, step().policy_version_id, f"Added the class {form['name'].value}"
                )
            return redirect(url_for(".rates", key=key))
    return render_template(
        "office/simple_task.html",
        account=None,
        form=form,
        task="Add a class",
        about="You set its rates next.",
    )


@pages.route("/fees", methods=["GET", "POST"])
@allow(MANAGERS)
def fees() -> ResponseReturnValue:
    settings = {each.path.replace(".", "_"): each for each in settings_of(step().policy)}
    fields = {
        "effective": date_field("Effective date", hint="Today, or a later day.", default=str(step().today))
    }
    for name, each in settings.items():
        html = {"class": {"money": "money", "dates": ""}.get(each.sort, "short"), "autocomplete": "off"}
        fields[name] = Typed(
            each.label,
            each.toml,
            default=each.shown,
            html=html,
            longest=2000,
            blank="[]" if each.sort == "dates" else None,
        )
    form = form_of(fields)
    if form.is_sent_and_valid():
        with refusals(form):
            if form["effective"].value < step().today:
                raise InvalidValue("cannot be in the past", "effective")
            changed = {
                name: each for name, each in settings.items() if form[name].value != each.toml(each.shown)
            }
            values = {each.path: form[name].value for name, each in changed.items()}
            reason = "; ".join(
                f"{each.label}: {each.shown or 'none'} to {form[name].data or 'none'}"
                for name, each in changed.items()
            )
            return _propose(
                editing.with_values(policy_text_in_force(step()), values),
                form["effective"].value,
                reason,
                values,
            )
    return render_template("office/fees_form.html", form=form, settings=settings)


@pages.route("/file", methods=["GET", "POST"])
@allow(MANAGERS)
@takes_files
def file() -> ResponseReturnValue:
    start = request.args.get("from", "")
    form = FileForm(text=policy_text(start) if start in shipped_names() else policy_text_in_force(step()))
    if form.is_sent_and_valid():
        with refusals(form):
            text = (
                decode(form.file.file[1], form.file.file[0])
                if form.file.file
                else form.text.value.replace("\r\n", "\n")
            )
            form.text.data = text[: form.text.longest]
            classes = parse_policy(text, "as changed").classes.values()
            return _propose(
                text, max(each.rates_on(date.max).effective for each in classes), "Edited the policy file"
            )
    return render_template("office/policy_file.html", form=form, shipped=shipped_names())


@pages.route("/proposals/<int:task_id>", methods=["GET", "POST"])
@allow(MANAGERS)
def impact(task_id: int) -> ResponseReturnValue:
    task = finished_task(task_id, "impact")
    given, form = task.given, ReasonForm(reason=task.given["reason"][:300])
    day, starts_on = date.fromisoformat(given["effective"]), date.fromisoformat(given["starts_on"])
    is_later = bool(given["values"]) and starts_on > step().today
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                if is_later:
                    policy_changes.plan_change(
                        change, task.key, starts_on, given["values"], form.reason.value
                    )
                else:
                    policy_changes.apply_edited(change, given["text"], given["made_from"], form.reason.value)
            flash("The change is saved.")
            return redirect(url_for(".overview"))
    before, after = policy_version(step(), given["made_from"]), parse_policy(given["text"], "as changed")
    return render_template(
        "office/policy_impact.html",
        form=form,
        after=after,
        starts_on=starts_on if is_later else None,
        differences=summary.differences(before, after),
        impacts=summarize_impact(before, after, day, task_results(step(), task, "rows")),
    )


@pages.post("/planned/<int:change_id>/cancel")
@allow(MANAGERS)
def cancel(change_id: int) -> ResponseReturnValue:
    with writing(current_login().email) as change:
        policy_changes.cancel_change(change, change_id)
    flash("That change will not be made.")
    return redirect(url_for(".overview"))


@pages.get("/versions/<int:version_id>")
@allow(OFFICE)
def version(version_id: int) -> Response | str:
    if (shown := step().db.get(PolicyVersion, version_id)) is None:
        raise NotFound("There is no such version.")
    if "file" in request.args:
        return download(f"policy-{version_id}.toml", shown.text, "text/plain")
    earlier = (
        step().db.scalar(select(func.max(PolicyVersion.id)).where(PolicyVersion.id < version_id))
        or version_id
    )
    differences = summary.differences(policy_version(step(), earlier), policy_version(step(), version_id))
    return render_template("office/policy_version.html", version=shown, differences=differences)


def _propose(
    text: str, starts_on: date, reason: str, values: dict[str, str] | None = None
) -> ResponseReturnValue:
    if text == policy_text_in_force(step()):
        raise PortalError("Nothing has been changed.")
    policy_changes.check_accounts_fit(step(), proposed := parse_policy(text, "as changed"))
    day = max(starts_on, step().today)
    ids = account_ids(step()) if repriced_classes(step().policy, proposed, day) else []
    given = {"text": text, "made_from": step().policy_version_id, "reason": reason, "values": values or {}}
    return start_and_show_task(
        "impact",
        "Pricing last year's usage",
        len(ids),
        key="",
        is_quick=True,
        ids=ids,
        effective=str(day),
        starts_on=str(starts_on),
        **given,
    )
