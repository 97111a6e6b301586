"""One account's whole history, and its bills."""

from flask import Blueprint, flash, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from portal.accounts import audit
from portal.accounts.holds import current_holds
from portal.accounts.lookup import get_account
from portal.billing.calculation import CalculatedBill
from portal.billing.run import preview_bills
from portal.billing.statement import statement_of
from portal.core.errors import PortalError
from portal.delinquency.liens import liens_on, why_no_lien
from portal.fieldwork.orders import open_orders
from portal.fieldwork.shutoffs import ENDED_BY_STAFF
from portal.identity.scope import logins_of
from portal.ledger.allocation import EXTRA_KINDS
from portal.ledger.deposits import deposit_held
from portal.messaging.consent import blocks_on, consents_of
from portal.messaging.outbox import recent_messages
from portal.metering.meters import meters_by_account, reads_of, unbilled_read_ids
from portal.payments.autopay.mandates import autopays_on
from portal.payments.limits import limits_on
from portal.payments.online.attempts import attempts_on
from portal.payments.reversals.refunds import unconfirmed_refunds, why_not_refundable
from portal.prepay.position import PrepayPosition
from portal.requests.lists import latest
from portal.requests.tables import Request
from portal.servicing.account_rules import forecast_of
from portal.web.access import OFFICE, allow
from portal.web.context import step

pages = Blueprint("accounts", __name__)


def back_to_account(account_id: int, news: str) -> ResponseReturnValue:
    flash(news)
    return redirect(url_for("office.accounts.account", account_id=account_id))


@pages.get("/accounts/<int:account_id>")
@allow(OFFICE)
def account(account_id: int) -> str:
    shown, unbillable = get_account(step(), account_id), ""
    drafts: list[CalculatedBill] = []
    try:
        drafts = preview_bills(step(), shown)
    except PortalError as error:
        unbillable = str(error)
    return render_template(
        "office/account.html",
        account=shown,
        statement=statement_of(step(), account_id),
        deposit_cents=deposit_held(step(), account_id),
        drafts=drafts,
        unbillable=unbillable,
        logins=logins_of(step(), shown.occupancies),
        meters=meters_by_account(step(), [account_id])[account_id],
        reads=reads_of(step(), account_id),
        unbilled_reads=unbilled_read_ids(step(), account_id),
        attempts=attempts_on(step(), account_id),
        autopays=[each for each in autopays_on(step(), account_id) if each.started_at],
        limits=limits_on(step(), account_id),
        unconfirmed=unconfirmed_refunds(step(), account_id),
        may_refund=not why_not_refundable(step(), shown) and step().policy.payments.refunds_credit,
        messages=recent_messages(step(), account_id),
        forecast=forecast_of(step(), shown),
        prepay=PrepayPosition(step(), shown) if shown.plan == "prepay" else None,
        holds=current_holds(step(), account_id),
        orders=open_orders(step(), account_id),
        liens=liens_on(step(), account_id),
        may_record_lien=not why_no_lien(step(), shown),
        consents=consents_of(step(), [each.person_id for each in shown.occupancies]),
        blocks=blocks_on(step(), [each.person.phone for each in shown.occupancies]),
        waivable=EXTRA_KINDS,
        requests=latest(step(), Request.account_id == account_id),
        liftable=ENDED_BY_STAFF,
        trail=audit.events_of(step(), account_id),
    )
