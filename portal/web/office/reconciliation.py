"""Stripe's books against the ledger."""

from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple, assert_never

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.core.errors import PortalError
from portal.payments.enums import PayoutStatus, ProviderLineKind
from portal.payments.online.gateway import GatewayError
from portal.payments.online.provider_books import copy_provider_books
from portal.payments.online.settling import settle_waiting
from portal.payments.tables import Payout
from portal.reports.reconciliation import Comparison, Reconciliation, reconcile, reconciliation_rows
from portal.reports.sheet import Subtotal
from portal.web.access import CLERKS, OFFICE, allow
from portal.web.context import district, is_sandbox, step
from portal.web.downloads import csv_file
from portal.web.fields import DaysForm, refusals
from portal.web.tags import Tag, Tone

pages = Blueprint("reconciliation", __name__, url_prefix="/reconciliation")
_COPY_IS_STALE_AFTER = timedelta(hours=1)


class PayoutRow(NamedTuple):
    payout: Payout
    gross_cents: int
    fee_cents: int
    status: Tag
    is_taken_from_bank: bool


@dataclass(frozen=True)
class ReconciliationPage:
    is_stale: bool
    money_moved: list[Comparison]
    net_fees: Subtotal
    payouts: list[PayoutRow]


@pages.get("")
@allow(OFFICE)
def report() -> ResponseReturnValue:
    if is_sandbox():  # Its clock jumps, and it may have no worker.
        copy_provider_books(district())
    form = DaysForm(step().today.replace(day=1), step().today)
    if form.validate():
        with refusals(form):
            found = reconcile(step(), form.first_day.value, form.last_day.value)
            if request.args.get("csv") is not None:
                return csv_file(
                    f"reconciliation-{found.first_day}-to-{found.last_day}", reconciliation_rows(found)
                )
            return render_template(
                "office/reconciliation.html", form=form, report=found, page=_page_of(found)
            )
    return render_template("office/reconciliation.html", form=form, report=None)


@pages.post("/refresh")
@allow(CLERKS)
def refresh() -> ResponseReturnValue:
    try:
        copy_provider_books(district())
    except GatewayError as error:
        raise PortalError(f"Stripe's books could not be read. {error} Try again in a few minutes.") from None
    settle_waiting(district())
    flash("Stripe's books have been read again.")
    return redirect(
        url_for(".report", first_day=request.args.get("first_day"), last_day=request.args.get("last_day"))
    )


def _page_of(found: Reconciliation) -> ReconciliationPage:
    left_cents = found.convenience_fee_cents - found.provider_fee_cents
    return ReconciliationPage(
        is_stale=found.copied_through is not None
        and step().now - found.copied_through > _COPY_IS_STALE_AFTER,
        money_moved=[
            comparison
            for kind, comparison in found.by_kind.items()
            if kind != ProviderLineKind.OTHER or comparison.provider_cents
        ],
        net_fees=Subtotal("Left over" if left_cents > 0 else "Cost to the district", abs(left_cents)),
        payouts=[
            PayoutRow(payout, gross_cents, fee_cents, _status_tag(payout.status), payout.amount_cents < 0)
            for payout, gross_cents, fee_cents in found.payouts
        ],
    )


def _status_tag(status: PayoutStatus) -> Tag:
    match status:
        case PayoutStatus.PAID:
            return Tag("Paid", Tone.GOOD)
        case PayoutStatus.FAILED:
            return Tag("Failed", Tone.BAD)
        case PayoutStatus.PENDING:
            return Tag("Pending", Tone.WARN)
        case PayoutStatus.IN_TRANSIT:
            return Tag("In transit", Tone.WARN)
        case PayoutStatus.CANCELED:
            return Tag("Canceled", Tone.WARN)
        case PayoutStatus.OTHER:
            return Tag("Other", Tone.WARN)
        case _:
            assert_never(status)
