"""The office's first page, and its search."""

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.accounts.lookup import search_accounts
from portal.billing.policy_changes import planned_changes
from portal.core.parsing import clean_text
from portal.fieldwork.orders import open_orders
from portal.fieldwork.usage_watch import recent_high_usage
from portal.ledger.balances import balances
from portal.messaging.letters import count_waiting_letters
from portal.metering.meters import with_meter_numbered
from portal.metering.read_routes import meters_overdue_for_a_read
from portal.metering.review import held_reads
from portal.payments.receiving import with_payment_numbered
from portal.reports.checklist import checklist
from portal.reports.cutoff_list import count_cutoffs_soon, unwarned
from portal.reports.office_day import day_in_figures, payment_troubles, setup_gaps
from portal.requests.follow_up import stuck_requests
from portal.requests.lists import count_waiting
from portal.web.access import OFFICE, STAFF, allow, role
from portal.web.context import district, step
from portal.worker.jobs import job_statuses

pages = Blueprint("today", __name__)
_MOST_RESULTS = 50


@pages.get("", strict_slashes=False)
@allow(STAFF)
def today() -> ResponseReturnValue:
    if role() == "technician":
        return redirect(url_for("office.orders.listing"))
    gaps = setup_gaps(district(), step())
    return render_template(
        "office/today.html",
        held=held_reads(step()),
        day=day_in_figures(step()),
        gaps=gaps,
        behind=meters_overdue_for_a_read(step()),
        checklist=checklist(step()),
        failed_changes=[each for each in planned_changes(step()) if each.status == "failed"],
        troubles=payment_troubles(step()),
        requests=count_waiting(step()),
        stuck=stuck_requests(step()),
        jobs=job_statuses(step()),
        unwarned=unwarned(step()),
        cutoffs=count_cutoffs_soon(step()),
        orders=len(open_orders(step())),
        letters=count_waiting_letters(step()),
        high_usage=recent_high_usage(step()),
    )


@pages.get("/search")
@allow(OFFICE)
def search() -> ResponseReturnValue:
    text = clean_text(request.args.get("q", ""))[:100]
    found = search_accounts(
        step(), text, [with_meter_numbered(step(), text), with_payment_numbered(text)], _MOST_RESULTS + 1
    )
    is_live = bool(request.htmx)  # type: ignore[attr-defined]
    if found and not is_live and (len(found) == 1 or found[0].number == text) and text:
        return redirect(url_for("office.accounts.account", account_id=found[0].id))
    return render_template(
        "office/parts/search_results.html" if is_live else "office/search.html",
        text=text,
        accounts=found[:_MOST_RESULTS],
        has_more=len(found) > _MOST_RESULTS,
        owed=balances(step(), [account.id for account in found]),
    )
