"""Asks the provider what became of an attempt, and takes it to its next state.

The payer's return, a webhook and the worker all end in `settle`, which acts on the current state. Any one of
them is enough, and their number and order do not matter.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import ColumnElement, select

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.accounts.tables import Account
from portal.core.clock import real_now
from portal.core.errors import PortalError
from portal.district.instance import District, Step
from portal.payments.autopay.mandates import may_still_draw
from portal.payments.enums import AttemptStatus, FailureCode, ProviderPaymentStatus
from portal.payments.limits import why_barred
from portal.payments.online.attempts import find_attempt, is_out_of_time, lock_attempt
from portal.payments.online.gateway import (
    Gateway,
    GatewayError,
    GatewayFault,
    GatewayRefused,
    ProviderPayment,
    ProviderReversal,
)
from portal.payments.online.outcomes import record_outcome
from portal.payments.online.providers import gateway_of
from portal.payments.reversals.provider_reports import record_provider_reversals, send_refunds
from portal.payments.tables import Attempt

CHECK_EVERY = timedelta(minutes=2)
_CHECK_PENDING_EVERY = timedelta(hours=1)
_LONGEST_WAIT_FOR_AN_ANSWER = timedelta(days=3)
_ATTEMPTS_IN_ONE_ROUND = 50
_ERRORS_IN_ONE_ROUND = 3
log = logging.getLogger(__name__)


class _Recorded(NamedTuple):
    attempt: Attempt
    may_be_paid: bool  # It is still in progress, and nothing has come up to stop it.


def settle(district: District, reference: str) -> Attempt:
    """Bring an attempt up to date with the provider. The caller has no transaction open.

    If the provider cannot be asked, `attempt.error` says why, and the worker will ask again.
    """
    with district.read() as step:
        attempt = find_attempt(step, reference)
    try:
        if attempt.is_unsettled:
            attempt = _advance(district, gateway_of(district), attempt)
        if not attempt.is_unsettled and attempt.next_check_at:
            attempt = _look_for_reversals(district, attempt)
    except GatewayError as error:
        log.warning("Payment %s: %s", attempt.receipt_number, error)
        return _record_error(district, reference, error)
    return attempt


def ask_again(attempt: Attempt) -> None:
    """Mark an attempt as having news at the provider. The caller holds the account's lock."""
    if attempt.is_submitted:
        attempt.next_check_at = real_now()


def recheck(district: District, reference: str) -> Attempt:
    """Settle an attempt now, even one that had ended, since a refund or a dispute may have followed."""
    with district.write() as step:
        ask_again(lock_attempt(step, reference))
    return settle(district, reference)


def settle_waiting(district: District) -> bool:
    """Find what no payer's return and no webhook told us. Return whether there may be more."""
    query = select(Attempt.reference).where(Attempt.next_check_at <= real_now())
    with district.read() as step:
        references = step.db.scalars(
            query.order_by(Attempt.next_check_at).limit(_ATTEMPTS_IN_ONE_ROUND)
        ).all()
    errors = 0
    for reference in references:
        if _claim_check(district, reference) and settle(district, reference).error:
            errors += 1
        if errors == _ERRORS_IN_ONE_ROUND:
            return False  # The provider is in trouble; the rest can wait for the next round.
    return len(references) == _ATTEMPTS_IN_ONE_ROUND


def has_unanswered_checkout() -> ColumnElement[bool]:
    """Match accounts whose payer was sent to Stripe's page, while Stripe cannot be asked what they did."""
    unanswered = select(Attempt.id).where(
        Attempt.account_id == Account.id,
        Attempt.status == AttemptStatus.OPEN,
        Attempt.error != "",
        Attempt.expires_at > real_now() - _LONGEST_WAIT_FOR_AN_ANSWER,
    )
    return unanswered.exists()


def close_lost_attempt(district: District, reference: str, author: str) -> None:
    """Close a payment that Stripe does not have, as after a change of keys. It would wait forever."""
    with district.read() as step:
        attempt = find_attempt(step, reference)
    if not (attempt.is_unsettled and attempt.has_provider_id):
        return
    try:
        gateway_of(district).state_of(attempt)
    except GatewayRefused:
        with district.write(author) as step:
            _close_as_not_made(step, lock_attempt(step, reference))
    except GatewayError as error:
        raise PortalError(f"{error} It may still have this payment, so try again later.") from None
    else:
        raise PortalError("Stripe has this payment, so it will settle by itself.")


def _claim_check(district: District, reference: str) -> bool:
    """Put off the attempt's next check, so that this one is ours. Return False if another worker has it."""
    with district.write() as step:
        attempt = lock_attempt(step, reference)
        if attempt.next_check_at is None or attempt.next_check_at > real_now():
            return False
        wait = _CHECK_PENDING_EVERY if attempt.is_pending else CHECK_EVERY
        attempt.next_check_at = real_now() + wait
        return True


def _close_as_not_made(step: Step, attempt: Attempt) -> None:
    if not attempt.is_unsettled:
        return
    lapsed = ProviderPayment(
        ProviderPaymentStatus.LAPSED,
        checkout_id=attempt.checkout_id,
        id=attempt.provider_payment_id,
        total_cents=attempt.total_cents,
        failure_code=FailureCode.UNAVAILABLE,
    )
    record_outcome(step, attempt, lapsed)
    attempt.next_check_at = None
    audit.record(step, attempt.account_id, AuditType.ATTEMPT_CLOSED, receipt=attempt.receipt_number)


def _advance(district: District, gateway: Gateway, attempt: Attempt) -> Attempt:
    state = gateway.state_of(attempt) if attempt.has_provider_id else gateway.start(attempt)
    attempt, may_be_paid = _record_state(district, attempt, state)
    is_ready = state.status == ProviderPaymentStatus.READY and state.id == attempt.provider_payment_id
    if attempt.is_unknown and is_ready:
        state = _confirm_or_abandon(gateway, attempt, may_be_paid)
        return _record_state(district, attempt, state).attempt
    if attempt.is_open and not may_be_paid:
        with suppress(GatewayRefused):  # The payer got there first.
            gateway.abandon(attempt)
        return _record_state(district, attempt, gateway.state_of(attempt)).attempt
    return attempt


def _confirm_or_abandon(gateway: Gateway, attempt: Attempt, may_be_paid: bool) -> ProviderPayment:
    """End the wait of a saved method's charge that is ready, and return what became of it."""
    try:
        if may_be_paid:
            gateway.confirm(attempt)
        else:
            gateway.abandon(attempt)
    except GatewayRefused as error:  # Another process got there first, or Stripe will not take it.
        log.warning("Payment %s: %s", attempt.receipt_number, error)
    state = gateway.state_of(attempt)
    if state.status == ProviderPaymentStatus.READY:
        gateway.abandon(attempt)
        return replace(state, status=ProviderPaymentStatus.DECLINED, failure_code=FailureCode.UNAVAILABLE)
    return state


def _record_state(district: District, attempt: Attempt, state: ProviderPayment) -> _Recorded:
    check_time_when_asked = attempt.next_check_at
    with district.write("autopay" if attempt.autopay_id else "online payment") as step:
        attempt = lock_attempt(step, attempt.reference)
        if attempt.is_unsettled:
            record_outcome(step, attempt, state)
            has_news = state.has_reversals or attempt.next_check_at != check_time_when_asked
            if not attempt.is_unsettled and not has_news:
                attempt.next_check_at = None
        return _Recorded(attempt, attempt.is_in_progress and _may_be_paid(step, attempt))


def _may_be_paid(step: Step, attempt: Attempt) -> bool:
    if why_barred(step, attempt.account_id, attempt.method):
        return False
    if attempt.saved_method is None:
        return True
    if not attempt.saved_method.is_saved or is_out_of_time(attempt):
        return False
    return attempt.autopay_id is None or may_still_draw(step, attempt)


def _look_for_reversals(district: District, attempt: Attempt) -> Attempt:
    check_time_when_asked = attempt.next_check_at
    reports: Sequence[ProviderReversal] = []
    if (attempt.is_paid or attempt.is_mismatch) and attempt.provider_payment_id:
        gateway = gateway_of(district)
        reports = gateway.reversals_of(attempt.provider_payment_id)
        if send_refunds(district, gateway, attempt, reports):
            reports = gateway.reversals_of(attempt.provider_payment_id)
    with district.write("payment service") as step:
        attempt = lock_attempt(step, attempt.reference)
        attempt.error = ""
        has_unconfirmed_refund = record_provider_reversals(step, attempt, reports)
        if attempt.next_check_at == check_time_when_asked:  # Otherwise there is news since we asked.
            attempt.next_check_at = real_now() + CHECK_EVERY if has_unconfirmed_refund else None
        return attempt


def _record_error(district: District, reference: str, error: GatewayError) -> Attempt:
    with district.write("online payment") as step:
        attempt = lock_attempt(step, reference)
        if isinstance(error, GatewayFault):
            attempt.spoiled_keys += 1
        is_hopeless = isinstance(error, GatewayRefused) or is_out_of_time(attempt)
        if is_hopeless and attempt.is_unknown and not attempt.has_provider_id:
            declined = ProviderPayment(ProviderPaymentStatus.DECLINED, failure_code=FailureCode.UNAVAILABLE)
            record_outcome(step, attempt, declined)
            attempt.next_check_at = None
        attempt.error = str(error)
        return attempt
