"""A payment's receipt, and all that can be done to it afterward."""

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue
from wtforms import HiddenField

from portal.accounts.lookup import account_numbers, get_account
from portal.core.errors import InvalidAnswer, InvalidValue
from portal.core.money import dollars, plain_dollars
from portal.identity.secrets import new_token
from portal.language.dates import long_date
from portal.language.phrases import sentence
from portal.ledger.balances import balance_of
from portal.ledger.posting import find_entry
from portal.payments import receiving
from portal.payments.autopay.mandates import turn_off
from portal.payments.counter import corrections
from portal.payments.limits import lift_limits, limits_on
from portal.payments.online.attempts import attempt_of_entry, find_attempt
from portal.payments.online.settling import give_up, settle
from portal.payments.reversals import refunds
from portal.payments.reversals.posting import reversals_of
from portal.payments.reversals.returns import return_payment, returned_fee
from portal.payments.tables import Attempt, PaymentReversal
from portal.policy.describe_payments import return_terms
from portal.web.access import CLERKS, MANAGERS, OFFICE, allow, current_login, role
from portal.web.context import district, step, writing
from portal.web.fields import Choice, Form, ReasonForm, money_field, refusals, text_field
from portal.web.office.accounts import back_to_account

pages = Blueprint("payments", __name__)


class ReversalForm(Form):
    cause = Choice("What happened?")
    reason = text_field("Reason")
    cost = money_field("What the bank charged the district", blank=0)


class MoveForm(Form):
    account = text_field(
        "The right account's number",
        noun="the account number",
        html={"class": "short", "autocomplete": "off"},
    )
    reason = text_field("Reason")


class RefundForm(Form):
    way = Choice("How does it go back?")
    amount = money_field("Amount")
    check_number = text_field(
        "The district's check number",
        hint="Only for a refund by check.",
        blank="",
        longest=40,
        html={"class": "short", "autocomplete": "off"},
    )
    reason = text_field("Reason", hint="The member can read it.")
    form_id = HiddenField(default=new_token)


@pages.get("/payments/<int:entry_id>")
@allow(OFFICE)
def receipt(entry_id: int) -> str:
    entry = receiving.find_payment(step(), entry_id)
    account = get_account(step(), entry.account_id)
    return render_template(
        "office/receipt.html",
        entry=entry,
        account=account,
        balance=balance_of(step(), entry.account_id),
        undone=receiving.fees_undone_by(step(), entry),
        reversal=find_entry(step(), f"reversal:{entry.id}"),
        is_online=receiving.is_online(entry),
        attempt=attempt_of_entry(step(), entry.id),
        takebacks=reversals_of(step(), entry.id),
        may_move=not corrections.why_not_movable(step(), entry),
        refundable=[each.id for each, _ in refunds.refundable(step(), account.id)],
        may_refund=not refunds.why_not_refundable(step(), account),
    )


@pages.route("/payments/<int:entry_id>/reverse", methods=["GET", "POST"])
@allow(CLERKS)
def reverse(entry_id: int) -> ResponseReturnValue:
    entry, form, rules = receiving.find_payment(step(), entry_id), ReversalForm(), step().policy.payments
    form.cause.options = {"mistake": "It was keyed by mistake", "returned": "The bank returned it"}
    if rules.card and rules.card.barred_months_after_fraud:
        form.cause.options["fraud"] = "The bank returned it as fraud, which also bars cards"
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                if form.cause.value == "mistake":
                    corrections.reverse_mistake(change, entry_id, form.reason.value)
                else:
                    return_payment(
                        change,
                        entry_id,
                        form.reason.value,
                        form.cost.value,
                        is_fraud=form.cause.value == "fraud",
                    )
            return back_to_account(
                entry.account_id, f"The payment of {dollars(-entry.amount_cents)} is reversed."
            )
    account = get_account(step(), entry.account_id)
    return render_template(
        "office/reverse.html",
        entry=entry,
        account=account,
        form=form,
        fee=returned_fee(step().policy, account),
        terms=list(return_terms(step().policy))[bool(rules.returned_fee) :]
        if account.plan == "standard"
        else [],
    )


@pages.route("/payments/<int:entry_id>/move", methods=["GET", "POST"])
@allow(CLERKS)
def move(entry_id: int) -> ResponseReturnValue:
    """The clerk is shown whose account the number is before anything moves."""
    entry, form, target = receiving.find_payment(step(), entry_id), MoveForm(), None
    if form.is_sent_and_valid():
        with refusals(form):
            try:
                found = get_account(step(), account_numbers(step()).find(form.account.value))
            except InvalidValue as error:
                raise InvalidAnswer(f"“{form.account.value}” {error}.", "account") from None
            if request.form.get("confirmed") == str(found.id) or found.id == entry.account_id:
                with writing(current_login().email) as change:
                    corrections.move_payment(change, entry_id, found.id, form.reason.value)
                return back_to_account(
                    found.id, f"The payment of {dollars(-entry.amount_cents)} is now on this account."
                )
            target = found
    return render_template(
        "office/move.html",
        entry=entry,
        account=get_account(step(), entry.account_id),
        form=form,
        target=target,
        target_cents=target and balance_of(step(), target.id),
    )


@pages.route("/accounts/<int:account_id>/refund", methods=["GET", "POST"])
@allow(CLERKS)
def refund(account_id: int) -> ResponseReturnValue:
    account, credit = get_account(step(), account_id), refunds.credit_to_refund(step(), account_id)
    online = {str(each.id): (each, cents) for each, cents in refunds.refundable(step(), account_id)}
    asked_for = request.values.get("way", "")
    ways = {
        key: (
            f"To {each.card or each.method}: {each.receipt_number} of "
            f"{long_date(step().calendar.day_of(each.paid_at or each.created_at))}, {dollars(cents)} left"
        )
        for n, (key, (each, cents)) in enumerate(online.items())
        if n < 6 or key == asked_for
    } | ({"check": "By the district's own check"} if step().policy.payments.refunds_credit else {})
    way = asked_for if asked_for in ways else next(iter(ways), "")
    most = online[way][1] if way in online else credit
    form = RefundForm(way=way, amount=plain_dollars(min(credit, most)) if credit else "")
    form.way.options, doubts = ways, []
    if form.is_sent_and_valid():
        with refusals(form):
            attempt = online[form.way.value][0] if form.way.value in online else None
            wanted = refunds.Refund(
                account_id,
                form.amount.value,
                form.reason.value,
                form.form_id.data or new_token(),
                attempt.id if attempt else None,
                form.check_number.value,
                role() == "manager",
                request.form.getlist("accepted"),
            )
            try:
                return back_to_account(account_id, _refund_news(_give_back(wanted, attempt)))
            except receiving.NeedsConfirmation as doubtful:
                doubts = doubtful.doubts
    refusal = refunds.why_no_refund(step(), account, by_manager=role() == "manager") or (
        "" if ways else "There is no online payment to give back."
    )
    return render_template(
        "office/refund.html", account=account, form=form, credit=credit, refusal=refusal, doubts=doubts
    )


@pages.route("/accounts/<int:account_id>/limits/lift", methods=["GET", "POST"])
@allow(MANAGERS)
def lift(account_id: int) -> ResponseReturnValue:
    account, form = get_account(step(), account_id), ReasonForm()
    if form.is_sent_and_valid():
        with writing(current_login().email) as change:
            lift_limits(change, account_id, form.reason.value)
        return back_to_account(account_id, "Every way of paying is open to this account again.")
    about = (
        " ".join(each.words for each in limits_on(step(), account_id))
        + " Once lifted, the returns so far no longer count toward a limit."
    )
    return render_template(
        "office/simple_task.html", account=account, form=form, task="Lift the limit", about=about
    )


@pages.route("/accounts/<int:account_id>/autopay/off", methods=["GET", "POST"])
@allow(CLERKS)
def end_autopay(account_id: int) -> ResponseReturnValue:
    account, form = get_account(step(), account_id), ReasonForm()
    if form.is_sent_and_valid():
        with writing(current_login().email) as change:
            turn_off(change, account_id, f"The office turned it off: {sentence(form.reason.value)}")
        return back_to_account(account_id, "Autopay is off.")
    about = "Everyone on the account is told, with your reason. Only a member can turn it on again."
    return render_template(
        "office/simple_task.html", account=account, form=form, task="Turn off autopay", about=about
    )


@pages.post("/attempts/<reference>/close")
@allow(MANAGERS)
def close_attempt(reference: str) -> ResponseReturnValue:
    account_id = find_attempt(step(), reference).account_id
    give_up(district(), reference, current_login().email)
    return back_to_account(account_id, "The payment is closed as not made.")


def _give_back(wanted: refunds.Refund, attempt: Attempt | None) -> int:
    with writing(current_login().email) as change:
        takeback = refunds.issue_refund(change, wanted)
    if attempt:
        settle(district(), attempt.reference)
    return takeback.id


def _refund_news(takeback_id: int) -> str:
    takeback = step().db.get_one(PaymentReversal, takeback_id, populate_existing=True)
    amount = dollars(takeback.total_cents)
    return {
        "done": f"{amount} is refunded.",
        "failed": f"Stripe would not refund the {amount}. Nothing has changed.",
        "unknown": (
            f"Stripe has not confirmed the refund of {amount} yet. We keep asking, so do not refund it again."
        ),
    }[takeback.status]
