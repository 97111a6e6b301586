"""The dashboard: what is owed, by when, and where to pay."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from flask import Blueprint, render_template

from portal.accounts.forecast import CollectionsForecast
from portal.accounts.holds import current_holds
from portal.accounts.tables import Occupancy
from portal.billing.statement import Statement, statement_of
from portal.core.errors import NotFound
from portal.delinquency.liens import liens_on
from portal.fieldwork.orders import pending_service_change
from portal.fieldwork.tables import WorkOrder
from portal.fieldwork.usage_watch import latest_high_usage
from portal.identity.scope import occupancies_of, occupancy_or_404
from portal.language.dates import short_date
from portal.ledger.allocation import OpenItems
from portal.ledger.pending import open_items_once_cleared, pending_cents
from portal.metering.daily import DayUse, daily_use
from portal.metering.history import periods_seen_by, year_by_month
from portal.payments.autopay.autopay_run import autopay_advice
from portal.payments.autopay.mandates import autopay_on, why_not_offered
from portal.payments.limits import limits_on
from portal.payments.online.attempts import attempts_in_progress
from portal.payments.online.terms import amount_to_ask
from portal.prepay.position import PrepayPosition
from portal.reports.glance import fetch_ahead
from portal.requests.catalog import handlers_for, refusal_of, start_request
from portal.requests.handler import RequestHandler
from portal.requests.lists import requests_of
from portal.servicing.account_rules import forecast_of
from portal.web.access import MEMBERS, allow, current_login
from portal.web.chart import Chart, bar_chart
from portal.web.context import step

pages = Blueprint("accounts", __name__)
_MORE_TIME = ("rollover", "extension", "arrangement")


@dataclass(frozen=True)
class Summary:
    viewer: Occupancy
    statement: Statement
    pending_cents: int
    once_cleared: OpenItems

    @property
    def balance_cents(self) -> int:
        return self.statement.standing.balance_cents

    @cached_property
    def prepay(self) -> PrepayPosition | None:
        return PrepayPosition(step(), self.viewer.account) if self.viewer.account.plan == "prepay" else None

    @cached_property
    def forecast(self) -> CollectionsForecast:
        account = self.viewer.account
        return self.prepay.forecast if self.prepay else forecast_of(step(), account)

    @cached_property
    def order(self) -> WorkOrder | None:
        return pending_service_change(step(), self.viewer.account_id)

    @property
    def suggested_cents(self) -> int:
        return amount_to_ask(step(), self.viewer.account, self.once_cleared, self.forecast)

    @property
    def due_now_cents(self) -> int:
        """A payment that is processing is not asked for again, but is no credit until it clears."""
        cents = self.once_cleared.due_now_cents(step().policy, step().now)
        return max(cents, min(self.balance_cents, 0)) if self.pending_cents else cents

    @property
    def overdue_cents(self) -> int:
        return self.once_cleared.overdue_cents(step().policy, step().now)


def my_occupancy_or_404(account_id: int) -> Occupancy:
    return occupancy_or_404(step(), current_login().id, account_id)


def summarize(viewer: Occupancy) -> Summary:
    statement = statement_of(step(), viewer.account_id, viewer)
    coming = pending_cents(step(), viewer.account_id)
    return Summary(
        viewer,
        statement,
        coming,
        open_items_once_cleared(step(), viewer.account_id) if coming else statement.standing,
    )


def recent_days(viewer: Occupancy, how_many: int) -> list[tuple[date, DayUse | None]]:
    """From the first day with data to the last, with None for each day of a gap."""
    since = max(step().today - timedelta(days=how_many), viewer.starts_on or date.min)
    uses = {use.day: use for use in daily_use(step(), [viewer.account_id], since)[viewer.account_id]}
    days = [min(uses) + timedelta(days=n) for n in range((max(uses) - min(uses)).days + 1)] if uses else []
    return [(day, uses.get(day)) for day in days]


def day_chart(days: list[tuple[date, DayUse | None]]) -> Chart:
    every = len(days) // 3 + 1
    return bar_chart(
        [
            ("" if n % every != every // 2 else short_date(day), use.used if use else None, None)
            for n, (day, use) in enumerate(days)
        ]
    )


def most_urgent_account() -> int | None:
    return next((summary.viewer.account_id for summary in _most_urgent_first()), None)


@pages.get("/accounts/<int:account_id>")
@allow(MEMBERS)
def overview(account_id: int) -> str:
    return show_overview(account_id)


def show_overview(account_id: int | None = None) -> str:
    summaries = _most_urgent_first()
    if account_id is not None and all(each.viewer.account_id != account_id for each in summaries):
        raise NotFound("That account is not one of yours.")
    if not summaries:
        return render_template(
            "member/no_accounts.html",
            mine=requests_of(step(), current_login()),
            kinds=handlers_for(step().policy, "applicant"),
        )
    summary = next((each for each in summaries if each.viewer.account_id == account_id), summaries[0])
    months = year_by_month(periods_seen_by(step(), summary.viewer))
    return render_template(
        "member/overview.html",
        viewer=summary.viewer,
        summary=summary,
        others=[other for other in summaries if other is not summary],
        unfinished=[
            each
            for each in attempts_in_progress(step(), summary.viewer.account_id)
            if each.login_id == current_login().id
        ],
        months=months,
        autopay=(autopay := autopay_on(step(), summary.viewer.account_id)),
        autopay_advice=autopay and autopay_advice(step(), autopay),
        offers_autopay=not why_not_offered(step(), summary.viewer.account),
        limits=limits_on(step(), summary.viewer.account_id),
        requests=list(
            dict(
                [*requests_of(step(), current_login(), summary.viewer), *requests_of(step(), current_login())]
            ).items()
        ),
        more_time=_ways_to_more_time(summary),
        liens=[each for each in liens_on(step(), summary.viewer.account_id) if not each.released_on],
        high_usage=latest_high_usage(step(), summary.viewer),
        holds=current_holds(step(), summary.viewer.account_id),
        days=(days := recent_days(summary.viewer, 14) if summary.prepay else []),
        day_chart=day_chart(days),
        chart=bar_chart([(f"{month:%b}", now, before) for month, now, before in months[-6:]]),
    )


def _most_urgent_first() -> list[Summary]:
    held = occupancies_of(step(), current_login().id)
    for each in held:
        fetch_ahead(step(), each.account_id, current_login().email)
    summaries = map(summarize, held)
    return sorted(
        summaries,
        key=lambda summary: (
            summary.viewer.account.status not in ("locked", "pulled"),
            not summary.overdue_cents,
            summary.once_cleared.balance_cents <= 0,
        ),
    )


def _ways_to_more_time(summary: Summary) -> list[RequestHandler]:
    viewer = summary.viewer
    offered = handlers_for(step().policy, summary.viewer.role) if summary.forecast.coming else []
    ways = [
        start_request(step(), each.key, current_login(), viewer.account, viewer)
        for each in offered
        if each.key in _MORE_TIME
    ]
    return [kind for kind in ways if not refusal_of(kind)]
