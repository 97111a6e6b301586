"""The test pages that stand in for Stripe's own, and for the payer's bank."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy import select

from portal.core.errors import PortalError
from portal.payments.autopay.mandates import autopays_with
from portal.payments.online.attempts import find_attempt
from portal.payments.online.gateway import GatewayRefused
from portal.payments.online.sandbox_gateway import DAYS_TO_CLEAR, FATES, SandboxGateway
from portal.payments.online.saved_methods import find_method
from portal.payments.online.settling import recheck, settle
from portal.payments.tables import Attempt, SandboxReversal
from portal.web.access import ANYONE, allow
from portal.web.context import district, step
from portal.web.fields import Choice, Form
from portal.worker.sandbox_clock import do_what_is_due

pages = Blueprint("payment_service", __name__)


class FateForm(Form):
    fate = Choice("What do you want to save?", default="")


@pages.route("/checkout/<reference>", methods=["GET", "POST"])
@allow(ANYONE)
def checkout(reference: str) -> ResponseReturnValue:
    attempt, answer = find_attempt(step(), reference), request.form.get("answer")
    if attempt.status == "open" and answer in ("approve", "return"):
        fate = "insufficient_funds" if answer == "return" and attempt.method == "bank" else ""
        SandboxGateway(district()).approve(reference, attempt.method, fate)
        attempt = settle(district(), reference)  # As Stripe's webhook would.
    if attempt.status != "open":
        return redirect(url_for("public.payments.outcome", reference=reference))
    return render_template(
        "sandbox/checkout.html", attempt=attempt, is_declined=answer == "decline", days=DAYS_TO_CLEAR
    )


@pages.route("/save/<reference>", methods=["GET", "POST"])
@allow(ANYONE)
def save(reference: str) -> ResponseReturnValue:
    method, form = find_method(step(), reference), FateForm()
    form.fate.options = FATES[method.kind]
    waiting = autopays_with(step(), method)
    back = (
        url_for("member.autopay.manage", account_id=waiting[0].account_id)
        if waiting
        else url_for("member.autopay.methods")
    )
    if form.is_sent_and_valid():
        SandboxGateway(district()).approve(reference, method.kind, form.fate.value)
        return redirect(back)
    return render_template("sandbox/save.html", form=form, back=back)


@pages.route("/payments", methods=["GET", "POST"])
@allow(ANYONE)
def dashboard() -> ResponseReturnValue:
    if request.method == "POST":
        attempt, action = find_attempt(step(), request.form.get("reference", "")), request.form.get("action")
        gateway, kind = SandboxGateway(district()), "refund" if action == "refund" else "dispute"
        if attempt.status != "paid":
            raise PortalError("That test payment has not been paid.")
        try:
            key = f"{kind}-{attempt.reference}"
            gateway.win(key) if action == "win" else gateway.take_back(
                attempt.reference, key, kind, attempt.total_cents
            )
        except GatewayRefused as error:
            raise PortalError(str(error)) from None
        recheck(district(), attempt.reference)
        do_what_is_due(district())
        flash(f"Done. Account {attempt.account.number} and the inbox show what followed.")
        return redirect(request.path)
    attempts = (
        step()
        .db.scalars(select(Attempt).filter_by(status="paid").order_by(Attempt.id.desc()).limit(20))
        .all()
    )
    taken = step().db.scalars(
        select(SandboxReversal).where(SandboxReversal.checkout_id.in_(each.reference for each in attempts))
    )
    return render_template(
        "sandbox/payments.html", attempts=attempts, taken={each.checkout_id: each for each in taken}
    )
