"""What someone keeps of an account after leaving it: their own bills, payments and requests."""

from typing import NamedTuple

from flask import Blueprint, render_template, url_for

from portal.billing.former_owners import former_owner_balances
from portal.billing.statement import statement_of
from portal.core.errors import NotFound
from portal.identity.scope import former_occupancies_of
from portal.language.phrases import phrase
from portal.payments.online.attempts import attempts_on
from portal.requests.catalog import available_requests
from portal.requests.lists import requests_of
from portal.web.access import MEMBERS, allow, current_login
from portal.web.context import step
from portal.web.member.history import payment_lines
from portal.web.request_records import offer_links

pages = Blueprint("former", __name__)


class OwnBalance(NamedTuple):
    cents: int  # Never negative.
    is_credit: bool


@pages.get("/former/<int:occupancy_id>")
@allow(MEMBERS)
def records(occupancy_id: int) -> str:
    login = current_login()
    viewer = next((held for held in former_occupancies_of(step(), login.id) if held.id == occupancy_id), None)
    if viewer is None:
        raise NotFound(phrase("That account is not one of yours."))
    statement = statement_of(step(), viewer.account_id, viewer)
    balance_cents = former_owner_balances(step(), viewer.id).get(viewer.id, 0)
    offers = available_requests(step(), login, viewer.account, viewer)
    return render_template(
        "member/former.html",
        former=viewer,
        balance=OwnBalance(abs(balance_cents), balance_cents < 0),
        bills=statement.bills,
        payments=payment_lines(statement, attempts_on(step(), viewer.account_id)),
        requests=requests_of(step(), login, viewer),
        offers=offer_links(
            [offer for offer in offers if offer.refusal is None],
            lambda kind: url_for("member.requests.new", account_id=viewer.account_id, key=kind),
        ),
    )
