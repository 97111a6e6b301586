"""Writes what the provider says of an attempt into the books. The caller holds the account's lock.

Answers can arrive out of order, so an attempt only ever moves forward.
"""

from sqlalchemy import delete

from portal.accounts import audit
from portal.core.clock import real_now
from portal.core.money import dollars
from portal.district.instance import Step
from portal.ledger import books
from portal.ledger.balances import entries_of
from portal.ledger.pending import pending_of
from portal.ledger.posting import build_entry, post, post_charge
from portal.ledger.tables import Entry, PendingPayment
from portal.payments import notifications
from portal.payments.autopay.mandates import due_at_draft
from portal.payments.online.gateway import Payment
from portal.payments.online.saved_methods import retire
from portal.payments.receiving import receive
from portal.payments.reversals.returns import BANK_REASONS, record_return, returned_fee
from portal.payments.tables import Attempt, PaymentReversal
from portal.servicing.account_rules import apply_account_rules

_DECLINES = {
    "authentication_required": "The card's bank wants to check that it is you, so it must be entered online",
    "expired_card": "The card has expired",
    "unavailable": "The payment service could not take it",
}


def record_outcome(step: Step, attempt: Attempt, state: Payment) -> None:
    is_another = (attempt.checkout_id or state.checkout_id, attempt.provider_payment_id or state.id) != (
        state.checkout_id,
        state.id,
    )
    if is_another or (attempt.status == "pending" and state.status in ("open", "ready")):
        return  # A twin that nobody can pay, or old news.
    attempt.checkout_id, attempt.provider_payment_id, attempt.error = state.checkout_id, state.id, ""
    attempt.checkout_url, attempt.card = state.url, state.label or attempt.card
    if state.status in ("open", "ready"):
        attempt.status = "open" if state.status == "open" else "unknown"
        return
    attempt.email = attempt.email or state.email
    if state.status in ("declined", "expired", "lapsed") and attempt.status != "pending":
        _not_paid(step, attempt, state)
        return
    attempt.paid_at = attempt.paid_at or max(attempt.created_at, min(state.made_at or step.now, step.now))
    if (state.total_cents, state.currency) != (attempt.total_cents, "usd"):
        _mismatch(step, attempt, state)
    elif state.status == "pending":
        _pending(step, attempt)
    else:
        step.db.execute(delete(PendingPayment).where(PendingPayment.key == attempt.reference))
        _paid(step, attempt) if state.status == "paid" else _returned(step, attempt, state)


def _pending(step: Step, attempt: Attempt) -> None:
    if attempt.status != "pending" and attempt.paid_at:
        attempt.status = "pending"
        step.db.add(
            PendingPayment(
                key=attempt.reference,
                account_id=attempt.account_id,
                amount_cents=attempt.amount_cents,
                made_at=attempt.paid_at,
            )
        )
        attempt.account.schedule_rules_from(attempt.paid_at)
        apply_account_rules(step, [attempt.account])
        notifications.notify_of_pending(step, attempt)


def _paid(step: Step, attempt: Attempt) -> None:
    attempt.status, entry = "paid", _entry(step, attempt)
    notifications.send_receipt(step, attempt)
    receive(step, [entry], has_a_receipt=attempt.email)
    attempt.entry_id = entry.id


def _returned(step: Step, attempt: Attempt, state: Payment) -> None:
    """It is posted and taken back at once, so that the statement shows what the deadlines counted."""
    was_presented = state.status == "returned"
    attempt.failure = (BANK_REASONS | _DECLINES).get(
        state.failure, "The bank did not pay it" if was_presented else "The bank account was not confirmed"
    )
    attempt.status, entry = "returned", post(step, _entry(step, attempt))
    attempt.entry_id = entry.id
    attempt.account.schedule_rules_from(entry.effective_at)
    takeback = PaymentReversal(
        key=f"return:{entry.id}", kind="return" if was_presented else "lapse", reason=attempt.failure
    )
    if attempt.saved_method and state.failure != "insufficient_funds":
        retire(step, attempt.saved_method)
    record_return(step, attempt.account, entry, takeback, attempt.total_cents, state.cost_cents)


def _mismatch(step: Step, attempt: Attempt, state: Payment) -> None:
    attempt.status = "mismatch"
    attempt.failure = f"Stripe took {dollars(state.total_cents)} {state.currency.upper()}"
    audit.record(
        step, attempt.account_id, f"{attempt.failure} for a payment of {dollars(attempt.total_cents)}"
    )


def _not_paid(step: Step, attempt: Attempt, state: Payment) -> None:
    attempt.status = "expired" if state.status == "expired" else "failed"
    was_refused = state.status != "expired" and state.failure != "unavailable"
    if was_refused:
        attempt.failure = _DECLINES.get(
            state.failure,
            "The card was declined" if attempt.method == "card" else "The bank account could not be used",
        )
    elif attempt.saved_method or state.failure:
        attempt.failure = (
            _DECLINES["unavailable"] if state.failure or _has_lapsed(attempt) else "It was called off"
        )
    if attempt.autopay_id:
        fee_cents = (
            returned_fee(step.policy, attempt.account)
            * step.policy.payments.declined_autopay_pays_returned_fee
        )
        fee_cents *= was_refused and state.failure != "authentication_required"
        if fee_cents:
            words = f"Fee for the declined payment of {dollars(attempt.amount_cents)}"
            post_charge(
                step, attempt.account_id, f"declined:{attempt.id}", "fee", words, fee_cents, "service fees"
            )
            apply_account_rules(step, [attempt.account])
        if was_refused or due_at_draft(step, attempt.account_id, attempt.created_at):
            cause = f"{attempt.failure}." + (f" The fee is {dollars(fee_cents)}." if fee_cents else "")
            notifications.notify_of_missed_draft(
                step, attempt.account, f"unpaid:{attempt.id}", attempt.amount_cents, cause
            )
    elif (attempt.saved_method or _has_lapsed(attempt)) and not _has_paid_since(step, attempt):
        # A member whose card was declined, or whose signal dropped, may believe that they have paid.
        notifications.notify_of_failure(step, attempt)


def _has_lapsed(attempt: Attempt) -> bool:
    return real_now() >= (attempt.expires_at or real_now())


def _has_paid_since(step: Step, attempt: Attempt) -> bool:
    posted = [each.recorded_at for each in entries_of(step, attempt.account_id) if each.kind == "payment"]
    pending = [each.effective_at for each in pending_of(step, attempt.account_id)]
    return any(moment >= attempt.created_at for moment in posted + pending)


def _entry(step: Step, attempt: Attempt) -> Entry:
    against = {books.CARD_CLEARING: attempt.total_cents, books.CONVENIENCE_FEES: -attempt.fee_cents}
    words = f"{attempt.method.title()} payment {'by autopay' if attempt.autopay_id else 'online'}"
    key = f"attempt:{attempt.reference}"
    entry = build_entry(
        step, attempt.account_id, key, "payment", words, against, effective_at=attempt.paid_at
    )
    entry.method, entry.reference = attempt.method, attempt.receipt_number
    return entry
