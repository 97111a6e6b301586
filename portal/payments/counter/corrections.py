"""Payments that were keyed by mistake, or that went to the wrong account."""

from portal.accounts import audit
from portal.accounts.lookup import lock_accounts
from portal.accounts.tables import Account
from portal.core.errors import InvalidValue, PortalError
from portal.core.money import dollars
from portal.district.instance import Step
from portal.identity.staff import check_not_own_account
from portal.ledger import books
from portal.ledger.posting import build_entry, find_entry, reverse
from portal.ledger.tables import Entry
from portal.payments.limits import check_allowed
from portal.payments.notifications import notify_of_reversal
from portal.payments.online.attempts import attempt_of_entry
from portal.payments.receiving import find_payment, is_online, lock_payment, receive
from portal.payments.reversals.posting import reversals_of
from portal.prepay.terms import reverse_payment_toward_old_debt
from portal.servicing.account_rules import apply_account_rules


def reverse_mistake(step: Step, entry_id: int, reason: str) -> None:
    """Doing it twice does it once."""
    payment, account = lock_payment(step, entry_id)
    if is_online(payment):
        raise PortalError("An online payment cannot be reversed here, because the payer would stay charged.")
    if not find_entry(step, f"reversal:{payment.id}"):
        _remove(step, account, payment, "Reversed", reason, "was posted by mistake, and is removed.")


def move_payment(step: Step, entry_id: int, to_account_id: int, reason: str) -> Entry:
    """It keeps its date, so it undoes any fee or cutoff that the right account got for want of it."""
    payment = find_payment(step, entry_id)
    if to_account_id == payment.account_id:
        raise InvalidValue("is the account that has it now", "account")
    locked = {each.id: each for each in lock_accounts(step, [payment.account_id, to_account_id])}
    if (moved := find_entry(step, f"moved:{payment.id}")) and moved.account_id == to_account_id:
        return moved
    if words := why_not_movable(step, payment):
        raise PortalError(words)
    check_not_own_account(step, locked[to_account_id])
    check_allowed(step, to_account_id, payment.method, payment.effective_at)
    against = {side.book: side.amount_cents for side in payment.postings if side.book != books.RECEIVABLE}
    key = f"moved:{payment.id}"
    moved = build_entry(
        step, to_account_id, key, "payment", payment.description, against, effective_at=payment.effective_at
    )
    moved.method = payment.method
    moved.reference = payment.reference
    moved.reason = "Moved here from another account"
    _remove(
        step,
        locked[payment.account_id],
        payment,
        "Moved to another account",
        reason,
        "was meant for another account, and has been moved there.",
    )
    receive(step, [moved])
    if attempt := attempt_of_entry(step, payment.id):
        attempt.account, attempt.entry_id = locked[to_account_id], moved.id
    source = locked[payment.account_id].number
    audit.record(
        step, to_account_id, f"Moved {dollars(-payment.amount_cents)} here from account {source}: {reason}"
    )
    return moved


def why_not_movable(step: Step, payment: Entry) -> str:
    if find_entry(step, f"reversal:{payment.id}"):
        return "This payment has been reversed or moved already."
    if payment.key.startswith("restored:") or any(
        each.status != "failed" for each in reversals_of(step, payment.id)
    ):
        return "This payment has had a refund or a dispute, so it cannot be moved."
    return ""


def _remove(step: Step, account: Account, payment: Entry, verb: str, reason: str, fate: str) -> None:
    reverse(step, payment, reason, verb)
    reverse_payment_toward_old_debt(step, payment, reason)
    audit.record(step, account.id, f"{verb}: a payment of {dollars(-payment.amount_cents)}. {reason}")
    apply_account_rules(step, [account])
    notify_of_reversal(step, account, payment, f"taken back:{payment.id}", fate)
