"""Reports, on screen and as CSV."""

from datetime import date
from decimal import Decimal

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.core.calendar import add_months
from portal.core.errors import InvalidValue, NotFound
from portal.core.parsing import parse_date
from portal.reports.board import board_report
from portal.reports.catalog import reports_for
from portal.reports.water_loss import production_warnings, record_production
from portal.web.access import CLERKS, OFFICE, allow, current_login
from portal.web.chart import bar_chart
from portal.web.context import step, writing
from portal.web.downloads import csv_file
from portal.web.fields import DaysForm, Form, Menu, number_field, refusals

pages = Blueprint("reports", __name__, url_prefix="/reports")
_MOST_ON_SCREEN = 1000


class MonthForm(Form):
    month = Menu("Month")

    def __init__(self, usual: date) -> None:
        super().__init__(month=request.args.get("month") or str(usual))
        months = [add_months(step().today, -back, 1) for back in range(60)]
        self.month.options = {str(each): f"{each:%B %Y}" for each in months}


class ProductionForm(MonthForm):
    produced = number_field("Gallons pumped or bought", noun="the gallons produced")
    unbilled = number_field(
        "Gallons used but not billed", hint="Flushing, fires, the plant itself.", blank=Decimal(0)
    )


@pages.get("")
@allow(OFFICE)
def listing() -> str:
    return render_template("office/reports.html", offers=reports_for(step().policy))


@pages.get("/board")
@allow(OFFICE)
def board() -> ResponseReturnValue:
    form = MonthForm(step().today.replace(day=1))
    if not form.validate():
        return render_template("office/board.html", form=form, board=None)
    found = board_report(step(), parse_date(form.month.value))
    if "csv" in request.args:
        return csv_file(f"board-{found.month:%Y-%m}", found.table().csv_rows())
    water = {
        each.month: (max(each.sold, Decimal(0)) / 1000, each.produced and each.produced / 1000)
        for each in found.water
    }
    gallons = [
        (f"{month:%b}", sold, made)
        for month, *_ in found.year
        for sold, made in [water.get(month, (None, None))]
    ]
    return render_template(
        "office/board.html",
        form=form,
        board=found,
        money_chart=bar_chart(
            [(f"{month:%b}", _dollars(paid), _dollars(billed)) for month, billed, paid in found.year]
        ),
        water_chart=bar_chart(gallons),
        age_chart=bar_chart([(name, _dollars(cents), None) for name, cents in found.ages[1:-1]]),
    )


@pages.route("/production", methods=["GET", "POST"])
@allow(CLERKS)
def production() -> ResponseReturnValue:
    form, doubts = ProductionForm(add_months(step().today, -1, 1)), []
    if form.is_sent_and_valid():
        doubts = production_warnings(step(), month := parse_date(form.month.value), form.produced.value)
        if set(doubts) <= set(request.form.getlist("accepted")):
            with refusals(form):
                with writing(current_login().email) as change:
                    record_production(change, month, form.produced.value, form.unbilled.value)
                flash("The production is saved.")
                return redirect(url_for(".report", key="water-loss"))
    return render_template("office/production.html", form=form, doubts=doubts)


@pages.get("/<key>")
@allow(OFFICE)
def report(key: str) -> ResponseReturnValue:
    if (offer := reports_for(step().policy).get(key)) is None:
        raise NotFound("There is no such report.")
    form, found = DaysForm(add_months(step().today, -11 * (offer.covers == "year"), 1), step().today), None
    form.last_day.label.text = "As of" if offer.covers == "day" else "To"
    if form.validate():
        with refusals(form):
            first_day, last_day = form.first_day.value, form.last_day.value
            if offer.covers in ("month", "year") and last_day < first_day:
                raise InvalidValue("cannot be before the first day", "last_day")
            found = offer.make(step(), first_day, last_day)
            if "csv" in request.args:
                return csv_file(f"{key}-{last_day}", found.csv_rows())
    return render_template(
        "office/report.html", form=form, key=key, offer=offer, report=found, most=_MOST_ON_SCREEN
    )


def _dollars(cents: int) -> Decimal | None:
    return Decimal(cents) / 100 if cents > 0 else None
