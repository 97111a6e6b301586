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
from portal.payments.online.terms import online_fee
from portal.payments.tables import Attempt, PaymentReversal, SavedMethod

IN_PROGRESS = ("unknown", "open")
UNSETTLED = (*IN_PROGRESS, "pending")
_DRAFT_LIFE = timedelta(days=30)


@dataclass(frozen=True)
class Payer:
    login_id: int | None = None
    email: str = ""
    guest: str = ""


def next_form_id(step: Step, payer: Payer, account_id: int) -> str:
    """Every form opened before the payer's next payment ends has the same id, in whichever tab."""
    theirs = select(func.coalesce(func.max(Attempt.id), 0)).filter_by(
        account_id=account_id, login_id=payer.login_id, guest=payer.guest
    )
    return str(step.db.scalar(theirs.where(Attempt.status.not_in(("draft", *IN_PROGRESS)))))


def new_reference(step: Step, *facts: object) -> str:
    """The same for the same facts, and nobody can work out another's."""
    return digest(repr((step.db.get_one(Instance, 1).secret_key, *facts)))[:32]


def prepare_attempt(
    step: Step, payer: Payer, account_id: int, amount_cents: int, form_id: str, way: str = "card"
) -> Attempt:
    """`way` is card, bank, or the reference of a saved method. One form always gives one attempt."""
    account = lock_account(step, account_id)
    reference = new_reference(step, account_id, payer.login_id, payer.guest, form_id, amount_cents, way)
    while existing := step.db.scalar(select(Attempt).where(Attempt.reference == reference)):
        if existing.account_id == account_id:
            return existing
        reference = new_reference(step, reference)  # That one has been moved to another account.
    saved = step.db.scalar(
        select(SavedMethod).filter_by(reference=way, login_id=payer.login_id, status="saved")
    )
    if saved is None and way not in ("card", "bank"):
        raise InvalidAnswer("Choose how you want to pay.", "way")
    method = saved.kind if saved else way
    attempt = Attempt(
        reference=reference,
        account=account,
        **vars(payer),
        method=method,
        saved_method=saved,
        card=saved.label if saved else "",
        amount_cents=amount_cents,
        fee_cents=online_fee(step, account, method, amount_cents),
        needs_bank_sign_in=way == "bank" and (bool(payer.guest) or _has_lapsed_lately(step, account_id)),
        status="draft",
        created_at=step.now,
    )
    step.db.add(attempt)
    step.db.flush()
    return attempt


def find_attempt(step: Step, reference: str) -> Attempt:
    query = select(Attempt).where(Attempt.reference == reference).execution_options(populate_existing=True)
    if (attempt := step.db.scalar(query)) is None:
        raise NotFound("There is no such payment.")
    return attempt


def attempt_of_entry(step: Step, entry_id: int) -> Attempt | None:
    query = select(Attempt).where(Attempt.entry_id == entry_id).execution_options(populate_existing=True)
    return step.db.scalar(query)


def lock_attempt(step: Step, reference: str) -> Attempt:
    """Locks its account. It may have been moved to another while we waited."""
    attempt, locked = find_attempt(step, reference), None
    while attempt.account_id != locked:
        locked = lock_account(step, attempt.account_id).id
        attempt = find_attempt(step, reference)
    return attempt


def attempts_on(step: Step, account_id: int, *statuses: str) -> list[Attempt]:
    """Newest first. Without `statuses`, all that got past the check page."""
    is_wanted = Attempt.status.in_(statuses) if statuses else Attempt.status != "draft"
    query = select(Attempt).where(Attempt.account_id == account_id, is_wanted)
    return list(step.db.scalars(query.order_by(Attempt.id.desc())))


def attempts_in_progress(step: Step, account_id: int) -> list[Attempt]:
    """Checkout pages that can still be paid, and charges to saved methods whose outcome is not known."""
    if step.has_none(Attempt, account_id):
        return []
    return [
        each
        for each in attempts_on(step, account_id, *IN_PROGRESS)
        if each.saved_method or (each.status == "open" and each.expires_at and each.expires_at > real_now())
    ]


def sweep_unused(district: District) -> None:
    """Those that never left the check page."""
    with district.write() as step:
        step.db.execute(
            delete(Attempt).where(Attempt.status == "draft", Attempt.created_at < step.now - _DRAFT_LIFE)
        )


def _has_lapsed_lately(step: Step, account_id: int) -> bool:
    lapses = select(PaymentReversal.id).filter_by(account_id=account_id, kind="lapse")
    return bool(
        step.db.scalar(lapses.where(PaymentReversal.created_at > step.now - timedelta(days=365)).limit(1))
    )
