"""Refunds and disputes of an online payment, as the provider reports them, whoever started them."""

from collections.abc import Sequence

from portal.accounts import audit
from portal.core.clock import real_now
from portal.core.money import dollars
from portal.district.instance import District, Step
from portal.ledger.tables import Entry
from portal.payments.limits import limits_on
from portal.payments.notifications import notify_of_refund
from portal.payments.online.attempts import lock_attempt
from portal.payments.online.gateway import Gateway, GatewayFault, GatewayRefused, ProviderReversal
from portal.payments.online.saved_methods import retire
from portal.payments.reversals.posting import attach_to_payment, post_reversal, restore_payment, reversals_of
from portal.payments.reversals.refunds import why_not_refundable
from portal.payments.reversals.returns import BANK_REASONS, enforce_new_limits, record_return
from portal.payments.tables import Attempt, PaymentReversal
from portal.servicing.account_rules import apply_account_rules


def send_refunds(
    district: District, gateway: Gateway, attempt: Attempt, known: Sequence[ProviderReversal]
) -> bool:
    """Asks for those that the provider does not have yet, and says whether there were any.

    A refund keeps one key even after a 500, which may hide a refund that was made. If none has appeared by
    its time it is given up, and one that appears later is still posted.
    """
    with district.read() as step:
        asked = [each for each in reversals_of(step, attempt.entry_id or 0) if each.status == "unknown"]
    missing = [each for each in asked if all(each.key != movement.key for movement in known)]
    for takeback in missing:
        try:
            if takeback.give_up_at and takeback.give_up_at < real_now():
                raise GatewayRefused("Stripe did not take it in time.")
            gateway.refund(attempt.provider_payment_id or "", takeback)
        except GatewayFault:
            continue
        except GatewayRefused as error:
            with district.write("payment service") as step:
                lock_attempt(step, attempt.reference)
                if (row := step.db.get_one(PaymentReversal, takeback.id)).status == "unknown":
                    row.status = "failed"
                    audit.record(
                        step, row.account_id, f"A refund of {dollars(row.total_cents)} was not made. {error}"
                    )
    return bool(missing)


def record_provider_reversals(step: Step, attempt: Attempt, movements: Sequence[ProviderReversal]) -> bool:
    """The account is locked. Returns whether a refund that the office asked for is still unknown."""
    if attempt.status == "mismatch":
        taken = sum(each.cents - each.restored_cents for each in movements)
        if attempt.failure.startswith(f"Stripe took {dollars(taken)} "):
            attempt.status, attempt.failure = "failed", "The wrong amount was taken, and has been refunded"
    if attempt.status != "paid":
        return False
    payment = step.db.get_one(Entry, attempt.entry_id)
    for movement in (each for each in movements if each.cents):
        rows = reversals_of(step, payment.id)
        takeback = next(
            (row for row in rows if movement.id == row.provider_id or movement.key == row.key), None
        )
        takeback = takeback or PaymentReversal(key=f"provider:{movement.id}")
        takeback.provider_id = movement.id
        if takeback.status != "done":
            (_dispute if movement.kind == "dispute" else _refund)(step, attempt, payment, takeback, movement)
        restore_payment(step, attempt.account, takeback, movement.restored_cents)
    return any(each.status == "unknown" for each in reversals_of(step, payment.id))


def _dispute(
    step: Step, attempt: Attempt, payment: Entry, takeback: PaymentReversal, movement: ProviderReversal
) -> None:
    takeback.kind, takeback.is_fraud = "return", movement.reason == "fraudulent"
    takeback.reason = BANK_REASONS.get(movement.reason, "The payer disputed it with the bank")
    if movement.restored_cents >= movement.cents:  # It was over before we heard of it.
        attach_to_payment(step, takeback, payment, movement.cents)
        takeback.status, takeback.restored_cents = "done", movement.cents
        return
    if attempt.saved_method:  # A dispute withdraws the holder's leave to charge it.
        retire(step, attempt.saved_method)
    record_return(step, attempt.account, payment, takeback, movement.cents, movement.cost_cents)


def _refund(
    step: Step, attempt: Attempt, payment: Entry, takeback: PaymentReversal, movement: ProviderReversal
) -> None:
    limits = limits_on(step, attempt.account_id)
    if takeback.id is None:
        takeback.kind, takeback.reason = "refund", "Refunded in Stripe's dashboard"
        takeback.is_fraud = movement.reason == "fraudulent"
        attach_to_payment(step, takeback, payment, movement.cents)
        takeback.breaks_policy = _broken_rule(step, attempt, takeback)
    post_reversal(step, takeback)
    apply_account_rules(step, [attempt.account])
    if movement.restored_cents < movement.cents:
        notify_of_refund(step, attempt.account, takeback, attempt)
        enforce_new_limits(step, attempt.account, limits)


def _broken_rule(step: Step, attempt: Attempt, takeback: PaymentReversal) -> str:
    terms = step.policy.payments.online.get(attempt.method)
    if takeback.fee_cents and terms and not terms.fee_is_refunded:
        return "The convenience fee is never refunded."
    if words := why_not_refundable(step, attempt.account):
        return words
    return (
        ""
        if step.policy.payments.refunds_credit
        else "The district gives credit, never refunds, unless a manager voids a mistake."
    )
