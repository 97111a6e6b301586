"""Bills, usage and past payments."""

from flask import Blueprint, Response, render_template, request

from portal.billing.statement import charges_since_last_bill, statement_of, visible_bill_or_404
from portal.metering.daily import has_intervals
from portal.metering.history import periods_seen_by, year_by_month
from portal.payments.online.attempts import attempts_on
from portal.reports.exports import usage_rows
from portal.reports.green_button import usage_feed
from portal.web.access import MEMBERS, allow, current_login
from portal.web.chart import bar_chart
from portal.web.context import site_url, step
from portal.web.downloads import bill_file, csv_file, download
from portal.web.member.accounts import day_chart, my_occupancy_or_404, recent_days

pages = Blueprint("history", __name__, url_prefix="/accounts/<int:account_id>")


@pages.get("/bills")
@allow(MEMBERS)
def bills(account_id: int) -> str:
    viewer = my_occupancy_or_404(account_id)
    return render_template(
        "member/bills.html", viewer=viewer, statement=statement_of(step(), account_id, viewer)
    )


@pages.get("/bills/<int:bill_id>")
@allow(MEMBERS)
def bill(account_id: int, bill_id: int) -> str:
    viewer = my_occupancy_or_404(account_id)
    shown, statement = visible_bill_or_404(step(), viewer, bill_id), statement_of(step(), account_id, viewer)
    return render_template(
        "member/bill.html",
        viewer=viewer,
        bill=shown,
        standing=statement.standing,
        cancellation=statement.cancellation_of(shown),
        extras=charges_since_last_bill(statement, shown),
    )


@pages.get("/bills/<int:bill_id>.pdf")
@allow(MEMBERS)
def bill_pdf(account_id: int, bill_id: int) -> Response:
    viewer = my_occupancy_or_404(account_id)
    return bill_file(visible_bill_or_404(step(), viewer, bill_id), viewer)


@pages.get("/usage")
@allow(MEMBERS)
def usage(account_id: int) -> str:
    viewer = my_occupancy_or_404(account_id)
    months = year_by_month(periods_seen_by(step(), viewer))
    chart = bar_chart([(f"{month:%b}", now, before) for month, now, before in months])
    days = recent_days(viewer, 30)
    return render_template(
        "member/usage.html",
        viewer=viewer,
        months=months,
        chart=chart,
        days=days,
        day_chart=day_chart(days),
        has_intervals=has_intervals(step(), account_id),
    )


@pages.get("/usage.csv")
@allow(MEMBERS)
def usage_file(account_id: int) -> Response:
    return csv_file("usage", usage_rows(step(), my_occupancy_or_404(account_id)))


@pages.get("/usage.xml")
@allow(MEMBERS)
def green_button(account_id: int) -> Response:
    feed = usage_feed(
        step(), my_occupancy_or_404(account_id), site_url(), by_interval="intervals" in request.args
    )
    return download("green-button.xml", feed, "application/atom+xml")


@pages.get("/payments")
@allow(MEMBERS)
def payments(account_id: int) -> str:
    viewer = my_occupancy_or_404(account_id)
    receipts = {
        each.entry_id: each for each in attempts_on(step(), account_id) if each.login_id == current_login().id
    }
    statement = statement_of(step(), account_id, viewer)
    rows = statement.payments
    return render_template(
        "member/payments.html",
        viewer=viewer,
        rows=rows,
        receipts=receipts,
        pending=attempts_on(step(), account_id, "pending"),
        given_back=[
            row
            for row in statement.rows
            if row.entry.kind in ("refund", "chargeback") and not row.is_reversed
        ],
    )
