"""Paying by card: the amount, the check page, and what became of the payment."""

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from wtforms import HiddenField

from portal.accounts.tables import Account
from portal.core.errors import PortalError
from portal.core.money import plain_dollars
from portal.core.parsing import parse_cents
from portal.identity.scope import holdings
from portal.ledger.balances import balance_of
from portal.payments import attempts, checkout
from portal.policy.describe import describe_fee
from portal.web.access import MEMBERS, allow, me
from portal.web.context import district, site_url, step, writing
from portal.web.fields import Form, money_field, refusals
from portal.web.member.accounts import mine, summarize

pages = Blueprint("paying", __name__)


class AmountForm(Form):
    amount = money_field("Amount to pay")
    form_id = HiddenField()


@pages.route("/accounts/<int:account_id>/pay", methods=["GET", "POST"])
@allow(MEMBERS)
def amount(account_id: int) -> ResponseReturnValue:
    summary, rules = summarize(mine(account_id)), step().policy.payments
    if rules.card is None or not checkout.takes_cards(district(), step()):
        return render_template("public/pay.html")
    suggested = min(summary.suggested_cents, rules.most)
    typed = request.args.get("amount") or (plain_dollars(suggested) if suggested > 0 else "")
    form = AmountForm(amount=typed, form_id=attempts.next_form_id(step(), me(), account_id))
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(me().email) as change:
                form_id = form.form_id.data or ""
                attempt = attempts.prepare_attempt(change, me(), account_id, form.amount.value, form_id)
            return redirect(url_for(".check", reference=attempt.reference))
    return render_template(
        "member/pay.html",
        viewer=summary.viewer,
        summary=summary,
        form=form,
        fee_rule=describe_fee(rules.card),
        quote=_quote(form.amount.data or "", summary.viewer.account),
    )


@pages.get("/accounts/<int:account_id>/pay/fee")
@allow(MEMBERS)
def fee(account_id: int) -> str:
    return render_template(
        "parts/fee.html", quote=_quote(request.args.get("amount", ""), mine(account_id).account)
    )


@pages.route("/payments/<reference>/check", methods=["GET", "POST"])
@allow(MEMBERS)
def check(reference: str) -> ResponseReturnValue:
    attempt, form = attempts.find_attempt(step(), reference, me().id), Form()
    if form.is_sent_and_valid():
        with refusals(form):
            attempt = checkout.begin_checkout(
                district(), reference, request.form.get("shown", ""), site_url()
            )
            is_open = attempt.status == "open"
            return redirect(
                attempt.checkout_url if is_open else url_for(".outcome", reference=reference), 303
            )
        attempt = attempts.find_attempt(step(), reference)
    if attempt.status not in ("draft", *attempts.UNDER_WAY):
        return redirect(url_for(".outcome", reference=reference))
    return render_template(
        "member/check_payment.html",
        viewer=mine(attempt.account_id),
        attempt=attempt,
        form=form,
        warnings=attempts.warnings_for(step(), attempt),
        shown=checkout.fingerprint(step(), attempt),
    )


@pages.get("/payments/<reference>")
@allow(MEMBERS)
def outcome(reference: str) -> ResponseReturnValue:
    if attempts.find_attempt(step(), reference, me().id).status == "draft":
        return redirect(url_for(".check", reference=reference))
    attempt = checkout.settle(district(), reference)
    # A former tenant keeps the receipt, but no longer sees the balance.
    viewer = next((each for each in holdings(step(), me().id) if each.account_id == attempt.account_id), None)
    return render_template(
        "member/receipt.html" if attempt.status == "paid" else "member/not_paid.html",
        viewer=viewer,
        attempt=attempt,
        summary=viewer and summarize(viewer),
    )


@pages.post("/payments/<reference>/cancel")
@allow(MEMBERS)
def cancel(reference: str) -> ResponseReturnValue:
    attempts.find_attempt(step(), reference, me().id)
    checkout.cancel(district(), reference)
    return redirect(url_for(".outcome", reference=reference))


@pages.get("/payments/<reference>/status")
@allow(MEMBERS)
def poll(reference: str) -> ResponseReturnValue:
    """Reloads a waiting page once a webhook or the worker has settled the payment."""
    attempt = attempts.find_attempt(step(), reference, me().id)
    is_waiting = attempt.status == "unknown" or (attempt.status == "open" and attempt.error)
    return "", 204, {} if is_waiting else {"HX-Refresh": "true"}


def _quote(typed: str, account: Account) -> tuple[int, int] | None:
    try:
        cents = parse_cents(typed)
        return cents, attempts.card_fee(step().policy, account, cents, balance_of(step(), account.id))
    except PortalError:
        return None
