"""Refunds and disputes of an online payment, as the provider reports them, whoever started them."""

from collections.abc import Sequence

from portal.accounts import audit
from portal.core.clock import real_now
from portal.core.money import dollars
from portal.district.instance import District, Step
from portal.ledger.tables import Entry
from portal.payments.announcements import announce_refund
from portal.payments.attempts import lock_attempt
from portal.payments.gateway import Gateway, GatewayFault, GatewayRefused, Movement
from portal.payments.limits import limits_on
from portal.payments.refunds import why_nothing_goes_back
from portal.payments.returns import BANK_REASONS, enforce_new_limits, record_return
from portal.payments.saved_methods import retire
from portal.payments.tables import Attempt, Takeback
from portal.payments.taking_back import attach, post_takeback, restore, takebacks_of
from portal.upkeep.reviews import review_accounts


def send_refunds(district: District, gateway: Gateway, attempt: Attempt, known: Sequence[Movement]) -> bool:
    """Asks for those that the provider does not have yet, and says whether there were any.

    A refund keeps one key even after a 500, which may hide a refund that was made. If none has appeared by
    its time it is given up, and one that appears later is still posted.
    """
    with district.read() as step:
        asked = [each for each in takebacks_of(step, attempt.entry_id or 0) if each.status == "unknown"]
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
                if (row := step.db.get_one(Takeback, takeback.id)).status == "unknown":
                    row.status = "failed"
                    audit.record(
                        step, row.account_id, f"A refund of {dollars(row.total_cents)} was not made. {error}"
                    )
    return bool(missing)


def record_movements(step: Step, attempt: Attempt, movements: Sequence[Movement]) -> bool:
    """The account is locked. Returns whether a refund that the office asked for is still unknown."""
    if attempt.status == "mismatch":
        taken = sum(each.cents - each.restored_cents for each in movements)
        if attempt.failure.startswith(f"Stripe took {dollars(taken)} "):
            attempt.status, attempt.failure = "failed", "The wrong amount was taken, and has been refunded"
    if attempt.status != "paid":
        return False
    payment = step.db.get_one(Entry, attempt.entry_id)
    for movement in (each for each in movements if each.cents):
        rows = takebacks_of(step, payment.id)
        takeback = next(
            (row for row in rows if movement.id == row.provider_id or movement.key == row.key), None
        )
        takeback = takeback or Takeback(key=f"provider:{movement.id}")
        takeback.provider_id = movement.id
        if takeback.status != "done":
            (_dispute if movement.kind == "dispute" else _refund)(step, attempt, payment, takeback, movement)
        restore(step, attempt.account, takeback, movement.restored_cents)
    return any(each.status == "unknown" for each in takebacks_of(step, payment.id))


def _dispute(step: Step, attempt: Attempt, payment: Entry, takeback: Takeback, movement: Movement) -> None:
    takeback.kind, takeback.is_fraud = "return", movement.reason == "fraudulent"
    takeback.reason = BANK_REASONS.get(movement.reason, "The payer disputed it with the bank")
    if movement.restored_cents >= movement.cents:  # It was over before we heard of it.
        attach(step, takeback, payment, movement.cents)
        takeback.status, takeback.restored_cents = "done", movement.cents
        return
    if attempt.saved_method:  # A dispute withdraws the holder's leave to charge it.
        retire(step, attempt.saved_method)
    record_return(step, attempt.account, payment, takeback, movement.cents, movement.cost_cents)


def _refund(step: Step, attempt: Attempt, payment: Entry, takeback: Takeback, movement: Movement) -> None:
    limits = limits_on(step, attempt.account_id)
    if takeback.id is None:
        takeback.kind, takeback.reason = "refund", "Refunded in Stripe's dashboard"
        takeback.is_fraud = movement.reason == "fraudulent"
        attach(step, takeback, payment, movement.cents)
        takeback.breaks_policy = _broken_rule(step, attempt, takeback)
    post_takeback(step, takeback)
    review_accounts(step, [attempt.account])
    if movement.restored_cents < movement.cents:
        announce_refund(step, attempt.account, takeback, attempt)
        enforce_new_limits(step, attempt.account, limits)


def _broken_rule(step: Step, attempt: Attempt, takeback: Takeback) -> str:
    terms = step.policy.payments.online.get(attempt.method)
    if takeback.fee_cents and terms and not terms.fee_is_refunded:
        return "The convenience fee is never refunded."
    if words := why_nothing_goes_back(step, attempt.account):
        return words
    return (
        ""
        if step.policy.payments.refunds_credit
        else "The district gives credit, never refunds, unless a manager voids a mistake."
    )
