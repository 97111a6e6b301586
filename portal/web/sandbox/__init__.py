"""What stands in for the outside world in a sandbox. A live instance has none of these routes."""

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.messaging.outbox import recent_messages
from portal.payments.attempts import find_attempt
from portal.payments.checkout import settle
from portal.payments.sandbox_gateway import SandboxGateway
from portal.web.access import ANYONE, allow
from portal.web.context import district, step

pages = Blueprint("sandbox", __name__, url_prefix="/sandbox")


@pages.get("/inbox")
@allow(ANYONE)
def inbox() -> str:
    to = request.args.get("to", "").strip()[:100]
    return render_template("sandbox/inbox.html", messages=recent_messages(step(), to=to), to=to)


@pages.route("/checkout/<reference>", methods=["GET", "POST"])
@allow(ANYONE)
def checkout(reference: str) -> ResponseReturnValue:
    attempt, answer = find_attempt(step(), reference), request.form.get("answer")
    if attempt.status == "open" and answer == "approve":
        SandboxGateway(district()).approve(reference)
        attempt = settle(district(), reference)  # As Stripe's webhook would.
    if attempt.status != "open" or answer == "approve":
        return redirect(url_for("member.paying.outcome", reference=reference))
    return render_template("sandbox/checkout.html", attempt=attempt, is_declined=answer == "decline")
