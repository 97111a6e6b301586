"""One account's bills: posting, printing and canceling them, and credits and charges beside them."""

from flask import Blueprint, Response, render_template, request
from flask.typing import ResponseReturnValue
from wtforms import HiddenField

from portal.accounts import audit
from portal.accounts.lookup import get_account
from portal.accounts.tables import Occupancy
from portal.billing.run import RunResult, bill_accounts
from portal.billing.statement import charges_since_last_bill, statement_of
from portal.billing.tables import Bill
from portal.core.money import dollars
from portal.core.wording import count
from portal.identity.secrets import new_token
from portal.servicing.corrections import adjust, bills_from, cancel_bill, find_bill
from portal.web.access import CLERKS, OFFICE, allow, current_login, may_use
from portal.web.context import step, writing
from portal.web.downloads import bill_file
from portal.web.fields import Choice, Form, ReasonForm, money_field, refusals, text_field
from portal.web.office.accounts import back_to_account

pages = Blueprint("bills", __name__)


class AdjustmentForm(Form):
    way = Choice(
        "Which is it?",
        {"credit": "A credit: they owe less", "charge": "A charge: it falls due with the next bill"},
    )
    amount = money_field("Amount")
    reason = text_field("Reason", hint="The member can read it, and so can the board.")
    form_id = HiddenField(default=new_token)


@pages.post("/accounts/<int:account_id>/bills")
@allow(CLERKS)
def post_bills(account_id: int) -> ResponseReturnValue:
    get_account(step(), account_id)
    with writing(current_login().email) as change:
        bill_accounts(change, [account_id], result := RunResult())
        audit.record(change, account_id, f"Posted {count(result.bills, 'bill')} by hand")
    posted = f"Posted {count(result.bills, 'bill')}, {dollars(result.total_cents)} in all."
    return back_to_account(account_id, posted if result.bills else "There was nothing left to bill.")


@pages.get("/bills/<int:bill_id>")
@allow(OFFICE)
def bill(bill_id: int) -> str:
    shown = find_bill(step(), bill_id)
    (people, reader), statement = _readers(shown), statement_of(step(), shown.account_id)
    return render_template(
        "office/bill.html",
        account=get_account(step(), shown.account_id),
        bill=shown,
        people=people,
        copy_for=reader,
        standing=statement.standing,
        cancellation=statement.cancellation_of(shown),
        extras=charges_since_last_bill(statement, shown),
    )


@pages.get("/bills/<int:bill_id>.pdf")
@allow(OFFICE)
def pdf(bill_id: int) -> Response:
    shown = find_bill(step(), bill_id)
    return bill_file(shown, _readers(shown)[1], shows_code=may_use("office.people.person"))


@pages.route("/bills/<int:bill_id>/cancel", methods=["GET", "POST"])
@allow(CLERKS)
def cancel(bill_id: int) -> ResponseReturnValue:
    wrong, form = find_bill(step(), bill_id), ReasonForm()
    if form.is_sent_and_valid():
        with refusals(form):
            with writing(current_login().email) as change:
                cancel_bill(change, bill_id, form.reason.value)
            return back_to_account(
                wrong.account_id,
                "The bill is canceled. Correct the read, the meter or the account, and then post it again.",
            )
    account = get_account(step(), wrong.account_id)
    return render_template(
        "office/cancel_bill.html", account=account, form=form, bills=bills_from(step(), wrong)
    )


@pages.route("/accounts/<int:account_id>/adjust", methods=["GET", "POST"])
@allow(CLERKS)
def adjustment(account_id: int) -> ResponseReturnValue:
    account, form = get_account(step(), account_id), AdjustmentForm()
    if form.is_sent_and_valid():
        with refusals(form):
            facts = form.amount.value, form.reason.value, (form.form_id.data or new_token())[:64]
            with writing(current_login().email) as change:
                adjust(change, account_id, *facts, is_credit=form.way.value == "credit")
            return back_to_account(
                account_id, f"The {form.way.value} of {dollars(form.amount.value)} is posted."
            )
    about = "It cannot be edited afterward. If a read or a rate was wrong, cancel the bill instead."
    return render_template(
        "office/simple_task.html", account=account, form=form, task="Post a credit or a charge", about=about
    )


def _readers(shown: Bill) -> tuple[list[Occupancy], Occupancy | None]:
    """Each person has a copy of their own, because it carries their own code."""
    occupants = get_account(step(), shown.account_id).occupants(step().today)
    people = [each for each in occupants if each.sees_period_from(shown.starts_on)]
    return people, next(
        (each for each in people if str(each.id) == request.args.get("for")), next(iter(people), None)
    )
