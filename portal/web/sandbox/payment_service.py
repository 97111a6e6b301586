"""The test pages that stand in for Stripe's own, and for the payer's bank."""

from typing import NamedTuple, assert_never

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy import select

from portal.core.errors import PortalError
from portal.payments.autopay.mandates import autopays_with
from portal.payments.enums import AttemptStatus, ProviderReversalKind, SandboxFate
from portal.payments.online.attempts import find_attempt
from portal.payments.online.gateway import GatewayRefused
from portal.payments.online.sandbox_gateway import DAYS_TO_CLEAR, SandboxGateway, fates_for
from portal.payments.online.saved_methods import find_method
from portal.payments.online.settling import recheck, settle
from portal.payments.tables import Attempt, SandboxReversal
from portal.web.access import ANYONE, allow
from portal.web.context import district, step
from portal.web.fields import Choice, Form
from portal.web.sandbox.enums import CheckoutAnswer, DashboardAction
from portal.worker.sandbox_clock import do_what_is_due

pages = Blueprint("payment_service", __name__)
_MOST_PAYMENTS = 20


class FateForm(Form):
    fate = Choice("What do you want to save?", default=SandboxFate.WORKS)


class PaidAttempt(NamedTuple):
    attempt: Attempt
    reversal: SandboxReversal | None

    @property
    def is_disputed(self) -> bool:
        return self.reversal is not None and not self.reversal.is_refund and not self.reversal.restored_at

    @property
    def status(self) -> str:
        if self.reversal is None:
            return ""
        if self.reversal.is_refund:
            return "Refunded"
        return "Disputed" if self.is_disputed else "Dispute won"


@pages.route("/checkout/<reference>", methods=["GET", "POST"])
@allow(ANYONE)
def checkout(reference: str) -> ResponseReturnValue:
    attempt = find_attempt(step(), reference)
    answer = request.form.get("answer", type=CheckoutAnswer)
    if attempt.is_open and answer in (CheckoutAnswer.APPROVE, CheckoutAnswer.RETURN):
        will_be_returned = answer == CheckoutAnswer.RETURN and attempt.is_bank
        fate = SandboxFate.INSUFFICIENT_FUNDS if will_be_returned else SandboxFate.WORKS
        SandboxGateway(district()).approve(reference, attempt.method, fate)
        attempt = settle(district(), reference)  # As Stripe's webhook would.
    if not attempt.is_open:
        return redirect(url_for("public.payments.outcome", reference=reference))
    is_declined = answer == CheckoutAnswer.DECLINE
    return render_template(
        "sandbox/checkout.html", attempt=attempt, is_declined=is_declined, days=DAYS_TO_CLEAR
    )


@pages.route("/save/<reference>", methods=["GET", "POST"])
@allow(ANYONE)
def save(reference: str) -> ResponseReturnValue:
    method = find_method(step(), reference)
    form = FateForm()
    form.fate.options = fates_for(method.kind)
    if waiting := autopays_with(step(), method):
        back_url = url_for("member.autopay.manage", account_id=waiting[0].account_id)
    else:
        back_url = url_for("member.autopay.methods")
    if form.is_sent_and_valid():
        SandboxGateway(district()).approve(reference, method.kind, SandboxFate(form.fate.value))
        return redirect(back_url)
    return render_template("sandbox/save.html", form=form, back_url=back_url)


@pages.route("/payments", methods=["GET", "POST"])
@allow(ANYONE)
def dashboard() -> ResponseReturnValue:
    if request.method != "POST":
        return render_template("sandbox/payments.html", payments=_latest_payments())
    attempt = find_attempt(step(), request.form.get("reference", ""))
    if not attempt.is_paid:
        raise PortalError("That test payment has not been paid.")
    try:
        _act_on(attempt, request.form.get("action", DashboardAction.DISPUTE, DashboardAction))
    except GatewayRefused as error:
        raise PortalError(str(error)) from None
    recheck(district(), attempt.reference)
    do_what_is_due(district())
    flash(f"Done. Account {attempt.account.number} and the inbox show what followed.")
    return redirect(request.path)


def _act_on(attempt: Attempt, action: DashboardAction) -> None:
    gateway = SandboxGateway(district())
    kind = ProviderReversalKind.REFUND if action == DashboardAction.REFUND else ProviderReversalKind.DISPUTE
    key = f"{kind}-{attempt.reference}"
    match action:
        case DashboardAction.REFUND | DashboardAction.DISPUTE:
            gateway.add_reversal(attempt.reference, key, kind, attempt.total_cents)
        case DashboardAction.WIN_DISPUTE:
            gateway.win_dispute(key)
        case _:
            assert_never(action)


def _latest_payments() -> list[PaidAttempt]:
    paid = select(Attempt).filter_by(status=AttemptStatus.PAID).order_by(Attempt.id.desc())
    attempts = step().db.scalars(paid.limit(_MOST_PAYMENTS)).all()
    references = [attempt.reference for attempt in attempts]
    found = step().db.scalars(select(SandboxReversal).where(SandboxReversal.checkout_id.in_(references)))
    reversals = {reversal.checkout_id: reversal for reversal in found}
    return [PaidAttempt(attempt, reversals.get(attempt.reference)) for attempt in attempts]
