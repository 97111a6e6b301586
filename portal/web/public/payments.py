"""The check page, and what became of a payment. A guest's is open to whoever has its address."""

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.accounts.pay_links import pay_link
from portal.accounts.tables import Occupancy
from portal.core.errors import NotFound
from portal.identity.scope import occupancies_of
from portal.ledger.posting import find_entry
from portal.payments.online import checkout
from portal.payments.online.attempts import IN_PROGRESS, UNSETTLED, find_attempt
from portal.payments.online.guests import count_checkout
from portal.payments.online.settling import settle
from portal.payments.online.warnings import fingerprint, payment_warnings
from portal.payments.reversals.posting import reversals_of
from portal.payments.tables import Attempt
from portal.policy.describe_payments import return_terms
from portal.web.access import ANYONE, allow, signed_in
from portal.web.context import district, site_url, step, visitor_address
from portal.web.fields import Form, refusals
from portal.web.member.accounts import my_occupancy_or_404, summarize

pages = Blueprint("payments", __name__, url_prefix="/payments/<reference>")


@pages.route("/check", methods=["GET", "POST"])
@allow(ANYONE)
def check(reference: str) -> ResponseReturnValue:
    attempt, form = _payers_own(reference), Form()
    if form.is_sent_and_valid():
        with refusals(form):
            if attempt.status == "draft":
                count_checkout(district(), attempt, visitor_address())
            attempt = checkout.begin_checkout(
                district(), reference, request.form.get("shown", ""), site_url()
            )
            is_open = attempt.status == "open"
            return redirect(
                attempt.checkout_url if is_open else url_for(".outcome", reference=reference), 303
            )
        attempt = find_attempt(step(), reference)
    if attempt.status != "draft" and (attempt.saved_method or attempt.status not in IN_PROGRESS):
        return redirect(url_for(".outcome", reference=reference))
    return render_template(
        "payments/check.html",
        viewer=my_occupancy_or_404(attempt.account_id) if attempt.login_id else None,
        attempt=attempt,
        form=form,
        warnings=payment_warnings(step(), attempt),
        shown=fingerprint(step(), attempt),
        start=_start_page(attempt),
        return_terms=list(return_terms(step().policy)),
    )


@pages.get("")
@allow(ANYONE)
def outcome(reference: str) -> ResponseReturnValue:
    attempt = _payers_own(reference)
    if attempt.status == "draft":
        return redirect(url_for(".check", reference=reference))
    if attempt.status in UNSETTLED:
        attempt = settle(district(), reference)
    viewer = _viewer(attempt)
    return render_template(
        f"payments/{'receipt' if attempt.status in ('paid', 'pending', 'returned') else 'not_paid'}.html",
        viewer=viewer,
        attempt=attempt,
        summary=viewer and summarize(viewer),
        start=_start_page(attempt) if viewer or attempt.guest else "",
        returned_fee=find_entry(step(), f"returned:{attempt.entry_id}"),
        takebacks=[each for each in reversals_of(step(), attempt.entry_id or 0) if each.status == "done"],
    )


@pages.post("/cancel")
@allow(ANYONE)
def cancel(reference: str) -> ResponseReturnValue:
    _payers_own(reference)
    checkout.cancel(district(), reference)
    return redirect(url_for(".outcome", reference=reference))


@pages.get("/status")
@allow(ANYONE)
def poll(reference: str) -> ResponseReturnValue:
    """Reloads a waiting page once a webhook or the worker has settled the payment."""
    attempt = _payers_own(reference)
    is_waiting = attempt.status == "unknown" or (attempt.status == "open" and attempt.error)
    return "", 204, {} if is_waiting else {"HX-Refresh": "true"}


def _payers_own(reference: str) -> Attempt:
    attempt, login = find_attempt(step(), reference), signed_in()
    if attempt.login_id and login is None:
        abort(redirect(url_for("public.sign_in.sign_in", next=url_for(".outcome", reference=reference))))
    if attempt.login_id and login and login.id != attempt.login_id:
        raise NotFound("There is no such payment.")
    return attempt


def _viewer(attempt: Attempt) -> Occupancy | None:
    """A former tenant keeps the receipt, but no longer sees the balance."""
    held = occupancies_of(step(), attempt.login_id) if attempt.login_id else []
    return next((each for each in held if each.account_id == attempt.account_id), None)


def _start_page(attempt: Attempt) -> str:
    return (
        pay_link(step(), attempt.account_id)
        if attempt.guest
        else url_for("member.paying.amount", account_id=attempt.account_id)
    )
