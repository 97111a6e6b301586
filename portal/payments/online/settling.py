"""Asks the provider what became of an attempt, and carries it on.

The payer's return, a webhook and the worker all end in `settle`, which acts on the current state. Any one of
them is enough, and their number and order do not matter.
"""

import logging
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

from sqlalchemy import ColumnElement, select

from portal.accounts import audit
from portal.accounts.tables import Account
from portal.core.clock import real_now
from portal.core.errors import PortalError
from portal.district.instance import District, Step
from portal.payments.autopay.mandates import may_still_draw
from portal.payments.limits import why_barred
from portal.payments.online.attempts import UNSETTLED, find_attempt, lock_attempt
from portal.payments.online.gateway import Gateway, GatewayError, GatewayFault, GatewayRefused, Payment
from portal.payments.online.outcomes import record_outcome
from portal.payments.online.providers import gateway_of
from portal.payments.reversals.provider_reports import record_provider_reversals, send_refunds
from portal.payments.tables import Attempt

CHECK_EVERY = timedelta(minutes=2)
_CHECK_PENDING_EVERY = timedelta(hours=1)
_LONGEST_DOUBT = timedelta(days=3)
_IN_ONE_ROUND, _ERRORS_IN_ONE_ROUND = 50, 3
log = logging.getLogger(__name__)


def settle(district: District, reference: str) -> Attempt:
    """If the provider cannot be asked, `attempt.error` says why, and the worker will ask again."""
    with district.read() as step:
        attempt = find_attempt(step, reference)
    try:
        if attempt.status in UNSETTLED:
            attempt = _carry_on(district, gateway_of(district), attempt)
        if attempt.status not in UNSETTLED and attempt.next_check_at:
            attempt = _look_for_takebacks(district, attempt)
    except GatewayError as error:
        log.warning("Payment %s: %s", attempt.receipt_number, error)
        return _note_error(district, reference, error)
    return attempt


def ask_again(attempt: Attempt) -> None:
    """Something may have happened to it at the provider. Its account is locked."""
    if attempt.status != "draft":
        attempt.next_check_at = real_now()


def recheck(district: District, reference: str) -> Attempt:
    with district.write() as step:
        ask_again(lock_attempt(step, reference))
    return settle(district, reference)


def settle_waiting(district: District) -> bool:
    """Finds what no payer's return and no webhook told us. Returns whether there may be more."""
    query = select(Attempt.reference).where(Attempt.next_check_at <= real_now())
    with district.read() as step:
        references = step.db.scalars(query.order_by(Attempt.next_check_at).limit(_IN_ONE_ROUND)).all()
    errors = 0
    for reference in references:
        with district.write() as step:
            attempt = lock_attempt(step, reference)
            if attempt.next_check_at is None or attempt.next_check_at > real_now():
                continue  # Another worker has it.
            attempt.next_check_at = real_now() + (
                _CHECK_PENDING_EVERY if attempt.status == "pending" else CHECK_EVERY
            )
        errors += bool(settle(district, reference).error)
        if errors == _ERRORS_IN_ONE_ROUND:
            return False  # The provider is in trouble; the rest can wait for the next round.
    return len(references) == _IN_ONE_ROUND


def may_have_paid() -> ColumnElement[bool]:
    """The account's payer was sent to Stripe's page, and Stripe cannot be asked what they did there."""
    is_in_doubt = (
        Attempt.status == "open",
        Attempt.error != "",
        Attempt.expires_at > real_now() - _LONGEST_DOUBT,
    )
    return select(Attempt.id).where(Attempt.account_id == Account.id, *is_in_doubt).exists()


def give_up(district: District, reference: str, author: str) -> None:
    """For a payment that Stripe does not have, as after a change of keys. It would wait forever."""
    with district.read() as step:
        attempt = find_attempt(step, reference)
    if attempt.status not in UNSETTLED or not (attempt.checkout_id or attempt.provider_payment_id):
        return
    try:
        gateway_of(district).state_of(attempt)
    except GatewayRefused:
        with district.write(author) as step:
            attempt = lock_attempt(step, reference)
            if attempt.status in UNSETTLED:
                ids = attempt.checkout_id, "", attempt.provider_payment_id
                record_outcome(
                    step, attempt, Payment("lapsed", *ids, attempt.total_cents, failure="unavailable")
                )
                attempt.next_check_at = None
                audit.record(
                    step, attempt.account_id, f"Closed {attempt.receipt_number}, which Stripe does not have"
                )
    except GatewayError as error:
        raise PortalError(f"{error} It may still have this payment, so try again later.") from None
    else:
        raise PortalError("Stripe has this payment, so it will settle by itself.")


def _carry_on(district: District, gateway: Gateway, attempt: Attempt) -> Attempt:
    is_known = attempt.checkout_id or attempt.provider_payment_id
    state = gateway.state_of(attempt) if is_known else gateway.start(attempt)
    attempt, may_go_on = _record(district, attempt, state)
    if attempt.status == "unknown" and state.status == "ready" and state.id == attempt.provider_payment_id:
        try:
            gateway.confirm(attempt) if may_go_on else gateway.abandon(attempt)
        except GatewayRefused as error:  # Another process got there first, or Stripe will not take it.
            log.warning("Payment %s: %s", attempt.receipt_number, error)
        if (state := gateway.state_of(attempt)).status == "ready":
            gateway.abandon(attempt)
            state = replace(state, status="declined", failure="unavailable")
        attempt, _ = _record(district, attempt, state)
    elif attempt.status == "open" and not may_go_on:
        with suppress(GatewayRefused):
            gateway.abandon(attempt)
        attempt, _ = _record(district, attempt, gateway.state_of(attempt))
    return attempt


def _record(district: District, attempt: Attempt, state: Payment) -> tuple[Attempt, bool]:
    with district.write("autopay" if attempt.autopay_id else "online payment") as step:
        was_asked_at, attempt = attempt.next_check_at, lock_attempt(step, attempt.reference)
        if attempt.status in UNSETTLED:
            record_outcome(step, attempt, state)
            if (
                attempt.status not in UNSETTLED
                and not state.has_takebacks
                and attempt.next_check_at == was_asked_at
            ):
                attempt.next_check_at = None
        return attempt, attempt.status in ("unknown", "open") and _may_go_on(step, attempt)


def _may_go_on(step: Step, attempt: Attempt) -> bool:
    if why_barred(step, attempt.account_id, attempt.method):
        return False
    if attempt.saved_method is None:
        return True
    is_usable = attempt.saved_method.status == "saved" and real_now() < (attempt.expires_at or real_now())
    return is_usable and (not attempt.autopay_id or may_still_draw(step, attempt))


def _look_for_takebacks(district: District, attempt: Attempt) -> Attempt:
    was_asked_at, movements = attempt.next_check_at, []
    if attempt.status in ("paid", "mismatch") and attempt.provider_payment_id:
        gateway = gateway_of(district)
        movements = list(gateway.movements(attempt.provider_payment_id))
        if send_refunds(district, gateway, attempt, movements):
            movements = list(gateway.movements(attempt.provider_payment_id))
    with district.write("payment service") as step:
        attempt = lock_attempt(step, attempt.reference)
        attempt.error = ""
        is_waiting = record_provider_reversals(step, attempt, movements)
        if attempt.next_check_at == was_asked_at:  # Otherwise there is news since we asked.
            attempt.next_check_at = real_now() + CHECK_EVERY if is_waiting else None
        return attempt


def _note_error(district: District, reference: str, error: GatewayError) -> Attempt:
    with district.write("online payment") as step:
        attempt = lock_attempt(step, reference)
        attempt.spoilt_keys += isinstance(error, GatewayFault)
        is_over = isinstance(error, GatewayRefused) or real_now() > (attempt.expires_at or real_now())
        # With no id saved, nobody was given a page to pay on and no charge was confirmed.
        if (
            attempt.status == "unknown"
            and is_over
            and not (attempt.checkout_id or attempt.provider_payment_id)
        ):
            record_outcome(step, attempt, Payment("declined", failure="unavailable"))
            attempt.next_check_at = None
        attempt.error = str(error)
        return attempt
