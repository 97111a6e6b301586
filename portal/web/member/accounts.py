"""The dashboard: what is owed, by when, and where to pay."""

from dataclasses import dataclass

from flask import Blueprint, render_template

from portal.accounts.tables import Occupancy
from portal.billing.statement import Statement, statement_of
from portal.identity.scope import holding, holdings
from portal.metering.history import periods_seen_by, year_by_month
from portal.payments.attempts import under_way
from portal.web.access import MEMBERS, allow, me
from portal.web.chart import bar_chart
from portal.web.context import step

pages = Blueprint("accounts", __name__)


@dataclass(frozen=True)
class Summary:
    viewer: Occupancy
    statement: Statement
    overdue_cents: int

    @property
    def balance_cents(self) -> int:
        return self.statement.standing.balance_cents


def mine(account_id: int) -> Occupancy:
    return holding(step(), me().id, account_id)


def summarize(viewer: Occupancy) -> Summary:
    statement = statement_of(step(), viewer.account_id, viewer)
    return Summary(viewer, statement, statement.standing.overdue_cents(step().policy, step().now))


def most_urgent_account() -> int | None:
    return next((summary.viewer.account_id for summary in _most_urgent_first()), None)


@pages.get("/accounts/<int:account_id>")
@allow(MEMBERS)
def overview(account_id: int) -> str:
    return show_overview(mine(account_id).account_id)


def show_overview(account_id: int | None = None) -> str:
    summaries = _most_urgent_first()
    if not summaries:
        return render_template("member/no_accounts.html")
    summary = next((each for each in summaries if each.viewer.account_id == account_id), summaries[0])
    months = year_by_month(periods_seen_by(step(), summary.viewer))
    return render_template(
        "member/overview.html",
        viewer=summary.viewer,
        summary=summary,
        others=[other for other in summaries if other is not summary],
        unfinished=[
            each for each in under_way(step(), summary.viewer.account_id) if each.login_id == me().id
        ],
        months=months,
        chart=bar_chart([(f"{month:%b}", now, before) for month, now, before in months[-6:]]),
    )


def _most_urgent_first() -> list[Summary]:
    summaries = map(summarize, holdings(step(), me().id))
    return sorted(summaries, key=lambda summary: (not summary.overdue_cents, summary.balance_cents <= 0))
