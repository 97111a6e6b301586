"""Making and finding attempts to pay online."""

from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import delete, func, select

from portal.accounts.lookup import lock_account
from portal.core.clock import real_now
from portal.core.errors import InvalidAnswer, NotFound
from portal.district.instance import District, Step
from portal.district.tables import Instance
from portal.identity.secrets import digest
from portal.language.phrases import BLANK, phrase
from portal.ledger.enums import PaymentMethod
from portal.payments.enums import (
    IN_PROGRESS_STATUSES,
    AttemptStatus,
    ReversalKind,
    SavedMethodStatus,
)
from portal.payments.online.terms import online_fee, online_method_named
from portal.payments.tables import Attempt, PaymentReversal, SavedMethod

_UNSUBMITTED_ARE_KEPT_FOR = timedelta(days=30)
_A_LAPSE_COUNTS_FOR = timedelta(days=365)


@dataclass(frozen=True)
class Payer:
    """A member with a sign-in, or a guest, who is known only by a browser."""

    login_id: int | None = None
    email: str = ""
    guest: str = ""


def next_form_id(step: Step, payer: Payer, account_id: int) -> str:
    """Return one id for every form that is opened, in whichever tab, before the payer's next payment ends."""
    last_ended_id = select(func.coalesce(func.max(Attempt.id), 0)).where(
        Attempt.account_id == account_id,
        Attempt.login_id == payer.login_id,
        Attempt.guest == payer.guest,
        Attempt.status.not_in((AttemptStatus.NOT_SUBMITTED, *IN_PROGRESS_STATUSES)),
    )
    return str(step.db.scalar(last_ended_id))


def new_reference(step: Step, *facts: str | int | None) -> str:
    """Return a reference that is the same for the same facts, and that nobody else can calculate.

    Pass plain strings: an enum's `repr` differs from its value's, and would change the reference.
    """
    return digest(repr((step.db.get_one(Instance, 1).secret_key, *facts)))[:32]


def prepare_attempt(
    step: Step, payer: Payer, account_id: int, amount_cents: int, form_id: str, way: str = PaymentMethod.CARD
) -> Attempt:
    """Return the one attempt for this form. `way` is card, bank, or the reference of a saved method."""
    account = lock_account(step, account_id)
    reference = new_reference(step, account_id, payer.login_id, payer.guest, form_id, amount_cents, str(way))
    while existing := step.db.scalar(select(Attempt).where(Attempt.reference == reference)):
        if existing.account_id == account_id:
            return existing
        reference = new_reference(step, reference)  # That one has been moved to another account.
    saved = step.db.scalar(
        select(SavedMethod).filter_by(reference=way, login_id=payer.login_id, status=SavedMethodStatus.SAVED)
    )
    method = saved.kind if saved else online_method_named(way)
    if method is None:
        raise InvalidAnswer(phrase("Choose how you want to pay."), "way")
    is_new_bank_account = saved is None and method == PaymentMethod.BANK
    attempt = Attempt(
        reference=reference,
        account=account,
        login_id=payer.login_id,
        email=payer.email,
        guest=payer.guest,
        method=method,
        saved_method=saved,
        method_label=saved.label if saved else BLANK,
        amount_cents=amount_cents,
        fee_cents=online_fee(step, account, method, amount_cents),
        needs_bank_sign_in=is_new_bank_account and _must_prove_bank_account(step, payer, account_id),
        status=AttemptStatus.NOT_SUBMITTED,
        created_at=step.now,
    )
    step.db.add(attempt)
    step.db.flush()
    return attempt


def find_attempt(step: Step, reference: str) -> Attempt:
    query = select(Attempt).where(Attempt.reference == reference)
    attempt = step.db.scalar(query.execution_options(populate_existing=True))
    if attempt is None:
        raise NotFound(phrase("There is no such payment."))
    return attempt


def attempt_of_entry(step: Step, entry_id: int) -> Attempt | None:
    query = select(Attempt).where(Attempt.entry_id == entry_id)
    return step.db.scalar(query.execution_options(populate_existing=True))


def lock_attempt(step: Step, reference: str) -> Attempt:
    """Lock the attempt's account and read it again. If it was moved meanwhile, lock the new one too."""
    attempt = find_attempt(step, reference)
    locked_id = None
    while attempt.account_id != locked_id:
        locked_id = lock_account(step, attempt.account_id).id
        attempt = find_attempt(step, reference)
    return attempt


def attempts_on(step: Step, account_id: int, *statuses: AttemptStatus) -> list[Attempt]:
    """Return them newest first. Without `statuses`, return all that got past the check page."""
    query = select(Attempt).where(Attempt.account_id == account_id).order_by(Attempt.id.desc())
    if statuses:
        query = query.where(Attempt.status.in_(statuses))
    else:
        query = query.where(Attempt.status != AttemptStatus.NOT_SUBMITTED)
    return list(step.db.scalars(query))


def attempts_in_progress(step: Step, account_id: int) -> list[Attempt]:
    """Return checkout pages that can still be paid, and charges to saved methods with no known outcome."""
    attempts = attempts_on(step, account_id, *IN_PROGRESS_STATUSES)
    return [attempt for attempt in attempts if attempt.saved_method or _is_payable_page(attempt)]


def is_out_of_time(attempt: Attempt) -> bool:
    return attempt.expires_at is None or attempt.expires_at <= real_now()


def delete_unsubmitted_attempts(district: District) -> None:
    """Delete old attempts that never left the check page."""
    with district.write() as step:
        is_old = Attempt.created_at < step.now - _UNSUBMITTED_ARE_KEPT_FOR
        step.db.execute(delete(Attempt).where(Attempt.status == AttemptStatus.NOT_SUBMITTED, is_old))


def _is_payable_page(attempt: Attempt) -> bool:
    return attempt.is_open and not is_out_of_time(attempt)


def _must_prove_bank_account(step: Step, payer: Payer, account_id: int) -> bool:
    """A guest must, and so must anyone on an account where a bank payment has recently lapsed."""
    if payer.guest:
        return True
    recent_lapses = select(PaymentReversal.id).where(
        PaymentReversal.account_id == account_id,
        PaymentReversal.kind == ReversalKind.LAPSE,
        PaymentReversal.created_at > step.now - _A_LAPSE_COUNTS_FOR,
    )
    return step.db.scalar(recent_lapses.limit(1)) is not None
