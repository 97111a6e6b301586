"""The steps before money moves: the amount, its fee, and what the payer should know first."""

from datetime import timedelta

from sqlalchemy import func, select

from portal.accounts.lookup import lock_account
from portal.accounts.tables import Account
from portal.core.clock import real_now
from portal.core.errors import InvalidValue, NotFound, PortalError
from portal.core.money import dollars
from portal.core.wording import long_date
from portal.district.instance import Step
from portal.district.tables import Instance
from portal.identity.secrets import digest
from portal.identity.tables import Login
from portal.ledger.balances import balance_of, entries_of
from portal.payments.tables import Attempt
from portal.policy.model import Policy
from portal.upkeep.reviews import outlook_of

UNDER_WAY = ("unknown", "open")
_LEAST_CARD_CHARGE_CENTS = 50  # Stripe's own floor.
_RECENT = timedelta(days=2)


def card_fee(policy: Policy, account: Account, amount_cents: int, balance_cents: int) -> int:
    """The fee on a card payment of this size, or the reason it cannot be made."""
    rules = policy.payments
    if rules.card is None:
        raise PortalError("The district does not take cards online.")
    fee_cents = rules.card.fee_cents(amount_cents)
    # A balance below the least payment can still be paid off, or it could never be cleared.
    least = balance_cents if 0 < balance_cents < rules.least else rules.least
    if policy.prepay and account.plan == "prepay":
        least = policy.prepay.least_payment
    least = max(least, _LEAST_CARD_CHARGE_CENTS - rules.card.fee, 1)
    if amount_cents < least:
        raise InvalidValue(f"The least you can pay by card is {dollars(least)}.", "amount")
    if amount_cents > rules.most:
        again = "make another payment, with its own fee" if fee_cents else "make another payment"
        raise InvalidValue(
            f"The most in one payment is {dollars(rules.most)}. To pay more, {again}.", "amount"
        )
    return fee_cents


def next_form_id(step: Step, payer: Login, account_id: int) -> str:
    """Every form opened before the payer's next payment ends has the same id, in whichever tab."""
    theirs = select(func.count(Attempt.id)).where(
        Attempt.account_id == account_id, Attempt.login_id == payer.id
    )
    return str(step.db.scalar(theirs.where(Attempt.status.not_in(("draft", *UNDER_WAY)))))


def prepare_attempt(step: Step, payer: Login, account_id: int, amount_cents: int, form_id: str) -> Attempt:
    """The same form with the same amount always gives the same attempt."""
    account = lock_account(step, account_id)
    secret = step.db.get_one(Instance, 1).secret_key  # So that nobody can work out another's reference.
    reference = digest(f"{secret} {account_id} {payer.id} {form_id} {amount_cents}")[:32]
    if existing := step.db.scalar(select(Attempt).where(Attempt.reference == reference)):
        return existing
    fee_cents = card_fee(step.policy, account, amount_cents, balance_of(step, account_id))
    attempt = Attempt(
        reference=reference,
        account=account,
        login_id=payer.id,
        email=payer.email,
        method="card",
        amount_cents=amount_cents,
        fee_cents=fee_cents,
        status="draft",
        created_at=step.now,
    )
    step.db.add(attempt)
    step.db.flush()
    return attempt


def find_attempt(step: Step, reference: str, payer_id: int | None = None) -> Attempt:
    query = select(Attempt).where(Attempt.reference == reference).execution_options(populate_existing=True)
    attempt = step.db.scalar(query)
    if attempt is None or payer_id not in (None, attempt.login_id):
        raise NotFound("There is no such payment.")
    return attempt


def lock_attempt(step: Step, reference: str) -> Attempt:
    lock_account(step, find_attempt(step, reference).account_id)
    return find_attempt(step, reference)


def attempts_on(step: Step, account_id: int) -> list[Attempt]:
    """Newest first, without those that never got past the check page."""
    query = select(Attempt).where(Attempt.account_id == account_id, Attempt.status != "draft")
    return list(step.db.scalars(query.order_by(Attempt.id.desc())))


def under_way(step: Step, account_id: int) -> list[Attempt]:
    """Those whose checkout page can still take a card."""
    query = select(Attempt).where(Attempt.account_id == account_id, Attempt.status == "open")
    return list(step.db.scalars(query.where(Attempt.expires_at > real_now()).order_by(Attempt.id)))


def warnings_for(step: Step, attempt: Attempt) -> list[str]:
    """Signs that this payment may be a second one for the same bill, or too small to do its job."""
    entries = entries_of(step, attempt.account_id)
    balance, reversed_ids = sum(e.amount_cents for e in entries), {e.reverses_id for e in entries}
    notes = [
        f"A payment of {dollars(-entry.amount_cents)} was received on "
        f"{long_date(step.calendar.day_of(entry.effective_at))}."
        for entry in entries
        if entry.kind == "payment" and entry.recorded_at > step.now - _RECENT and entry.id not in reversed_ids
    ]
    for other in under_way(step, attempt.account_id):
        if other.login_id != attempt.login_id:
            amount = dollars(other.amount_cents)
            notes.append(f"Someone else on this account has started another payment of {amount}.")
    if attempt.account.status in ("locked", "pulled") or attempt.account.cutoff_at:
        outlook = outlook_of(step, attempt.account)
        if attempt.amount_cents < (outlook.restore_cents or 0):
            notes.append(
                f"This will not restore your service. That takes {dollars(outlook.restore_cents or 0)}."
            )
        elif not outlook.restore_cents and outlook.loss and attempt.amount_cents < outlook.loss.pay_cents:
            notes.append(f"This may not be enough. {outlook.loss.words(step.calendar)}")
    if attempt.amount_cents > balance and attempt.account.plan == "standard":
        owed = f"Only {dollars(balance)} is owed" if balance > 0 else "Nothing is owed"
        notes.append(f"{owed}, so the account will be {dollars(attempt.amount_cents - balance)} in credit.")
    return notes
