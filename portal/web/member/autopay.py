"""Autopay, and a member's saved cards and bank accounts."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.core.errors import PortalError
from portal.core.money import plain_dollars
from portal.identity.scope import occupancies_of
from portal.payments.autopay import mandates as mandates
from portal.payments.autopay.autopay_run import autopay_problem, run_autopay, why_nothing_is_drawn
from portal.payments.limits import limits_on
from portal.payments.online import saved_methods
from portal.payments.online.guests import count_card_page
from portal.payments.online.providers import takes_online
from portal.payments.online.terms import methods_for
from portal.web.access import MEMBERS, allow, current_login
from portal.web.context import district, site_url, step, visitor_address, writing
from portal.web.fields import Checkboxes, Choice, Form, money_field, refusals
from portal.web.member.accounts import my_occupancy_or_404

pages = Blueprint("autopay", __name__)
_NEW = {"bank": "A new bank account", "card": "A new card"}


class AutopayForm(Form):
    way = Choice("Pay from")
    cap = money_field(
        "Your limit",
        noun="your limit",
        hint="Set it well above your usual bill. If more is due, we draw nothing and tell you.",
    )
    agreed = Checkboxes(
        "Your agreement", {"yes": "I agree to these terms"}, if_none="Tick the box to agree to the terms."
    )


@pages.route("/accounts/<int:account_id>/autopay", methods=["GET", "POST"])
@allow(MEMBERS)
def manage(account_id: int) -> ResponseReturnValue:
    my_occupancy_or_404(account_id)
    _catch_up()
    viewer, rules = my_occupancy_or_404(account_id), step().policy.payments.autopay
    refusal = (
        mandates.why_not_offered(step(), viewer.account)
        if takes_online(district(), step())
        else "Online payment is not set up."
    )
    if refusal or rules is None:
        return render_template("member/autopay.html", viewer=viewer, refusal=refusal)
    history, current = mandates.autopays_on(step(), account_id), mandates.autopay_on(step(), account_id)
    own = current if current and current.occupancy_id == viewer.id else None
    kinds = [each for each in rules.methods if each in methods_for(step(), account_id)]
    saved = {
        each.reference: each.label
        for each in saved_methods.methods_of(step(), current_login().id, "saved")
        if each.kind in kinds
    }
    ways = saved | {each: _NEW[each] for each in kinds}
    form = AutopayForm(
        way=own.method.reference if own else next(iter(ways), ""),
        cap=plain_dollars(own.cap_cents) if own else "",
    )
    form.way.options = ways
    if form.is_sent_and_valid():
        with refusals(form):
            count_card_page(district(), current_login().id)
            with writing(current_login().email) as change:
                agreed = mandates.sign_mandate(
                    change, current_login(), account_id, form.way.value, form.cap.value, visitor_address()
                )
            if agreed.started_at:
                return redirect(request.path)
            return redirect(
                saved_methods.open_setup(
                    district(), agreed.method, current_login().email, f"{site_url()}{request.path}"
                ),
                303,
            )
    draft_at = (
        current.draft_at if current and current.draft_at else mandates.next_draft(step().policy, step().now)
    )
    due = mandates.due_at_draft(step(), account_id, draft_at)
    return render_template(
        "member/autopay.html",
        viewer=viewer,
        refusal="" if ways else " ".join(each.words for each in limits_on(step(), account_id)),
        form=form,
        current=current,
        own=own,
        latest=next((each for each in history if each.occupancy_id == viewer.id), None),
        terms=mandates.mandate_text(step(), viewer.account),
        draft_at=draft_at,
        due=due,
        obstacle=current and why_nothing_is_drawn(step(), current, due),
        trouble=current and autopay_problem(step(), current),
        too_early=mandates.too_early_warning(step(), account_id, draft_at),
    )


@pages.post("/accounts/<int:account_id>/autopay/off")
@allow(MEMBERS)
def turn_off(account_id: int) -> ResponseReturnValue:
    viewer = my_occupancy_or_404(account_id)
    with writing(current_login().email) as change:
        mandates.turn_off(change, account_id, f"It was turned off online by the {viewer.role}.", viewer)
    return redirect(url_for(".manage", account_id=account_id))


@pages.route("/payment-methods", methods=["GET", "POST"])
@allow(MEMBERS)
def methods() -> ResponseReturnValue:
    _catch_up()
    form = Form()
    if form.is_sent_and_valid():
        with refusals(form):
            if not occupancies_of(step(), current_login().id):
                raise PortalError("You can save a card or bank account once you have an account with us.")
            count_card_page(district(), current_login().id)
            with writing(current_login().email) as change:
                method = saved_methods.new_method(change, current_login().id, request.form.get("kind", ""))
            return redirect(
                saved_methods.open_setup(
                    district(), method, current_login().email, f"{site_url()}{request.path}"
                ),
                303,
            )
    kept = saved_methods.methods_of(step(), current_login().id, "saved", "verifying")
    return render_template(
        "member/methods.html",
        form=form,
        methods=kept,
        in_use={each.id for each in kept if mandates.autopays_with(step(), each)},
    )


@pages.post("/payment-methods/<reference>/remove")
@allow(MEMBERS)
def remove(reference: str) -> ResponseReturnValue:
    with writing(current_login().email) as change:
        saved_methods.retire(
            change, method := saved_methods.find_method(change, reference, current_login().id)
        )
    run_autopay(district(), current_login().id)
    flash(f"{method.label} is removed.")
    return redirect(url_for(".methods"))


def _catch_up() -> None:
    """A member who is back from the provider's page may be here before its webhook, or the worker."""
    if request.method == "GET":
        for method in saved_methods.methods_of(step(), current_login().id, "open")[:1]:
            saved_methods.refresh(district(), method.reference)
        run_autopay(district(), current_login().id)
