"""What a payer should know before paying: that it may be a second payment, or may not do its job."""

from collections.abc import Iterator
from datetime import timedelta

from portal.core.money import dollars
from portal.district.instance import Step
from portal.identity.secrets import digest
from portal.language.dates import long_date
from portal.ledger.allocation import allocate_payments
from portal.ledger.balances import entries_of
from portal.ledger.pending import pending_of
from portal.payments.online.attempts import attempts_in_progress
from portal.payments.online.terms import amount_to_ask
from portal.payments.receiving import needs_certified_funds
from portal.payments.tables import Attempt
from portal.servicing.account_rules import forecast_of

_RECENT = timedelta(days=2)


def payment_warnings(step: Step, attempt: Attempt) -> list[str]:
    """A guest may be anyone, so is told nothing of amounts paid, or of whether service is on."""
    return list(_for_a_guest(step, attempt) if attempt.guest else _for_a_member(step, attempt))


def fingerprint(step: Step, attempt: Attempt) -> str:
    """Stands for what the check page showed, so that we can tell if it is still true."""
    return digest(repr((attempt.fee_cents, payment_warnings(step, attempt))))[:16]


def _for_a_guest(step: Step, attempt: Attempt) -> Iterator[str]:
    account = attempt.account
    if any(_other_payments(step, attempt)):
        yield "Another payment on this account was made or started in the last few days."
    standing = allocate_payments([*entries_of(step, account.id), *pending_of(step, account.id)])
    asked = amount_to_ask(step, account, standing, forecast_of(step, account))
    if attempt.amount_cents < asked:
        yield f"This is less than the {dollars(asked)} that is due."
    elif attempt.amount_cents > asked and account.plan == "standard":
        yield (
            f"{f'Only {dollars(asked)}' if asked else 'Nothing'} is due. The rest goes toward later charges."
        )


def _for_a_member(step: Step, attempt: Attempt) -> Iterator[str]:
    account = attempt.account
    yield from _other_payments(step, attempt)
    if account.status in ("locked", "pulled") or account.cutoff_at:
        forecast = forecast_of(step, account)
        if attempt.amount_cents < (forecast.restore_cents or 0):
            yield f"This will not restore your service. That takes {dollars(forecast.restore_cents or 0)}."
        elif forecast.restore_cents and attempt.method == "bank":
            yield (
                "Service stays off until a bank payment clears, in about four business days. "
                + "By then it will take more to reconnect. " * (account.plan == "prepay")
                + "A card or cash is faster."
            )
        elif not forecast.restore_cents and forecast.loss and attempt.amount_cents < forecast.loss.pay_cents:
            yield f"This may not be enough. {forecast.loss.words(step.calendar)}"
    if needs_certified_funds(step, account, attempt.method):
        yield "This will not turn service back on. That takes cash or certified funds, at the office."
    balance = sum(
        each.amount_cents for each in (*entries_of(step, account.id), *pending_of(step, account.id))
    )
    if attempt.amount_cents > balance and account.plan == "standard":
        owed = f"Only {dollars(balance)} is owed" if balance > 0 else "Nothing is owed"
        yield f"{owed}, so the account will be {dollars(attempt.amount_cents - balance)} in credit."


def _other_payments(step: Step, attempt: Attempt) -> Iterator[str]:
    entries = entries_of(step, attempt.account_id)
    reversed_ids = {each.reverses_id for each in entries}
    for entry in entries:
        if (
            entry.kind == "payment"
            and entry.recorded_at > step.now - _RECENT
            and entry.id not in reversed_ids
        ):
            day = long_date(step.calendar.day_of(entry.effective_at))
            yield f"A payment of {dollars(-entry.amount_cents)} was received on {day}."
    for entry in pending_of(step, attempt.account_id):
        yield f"A bank payment of {dollars(-entry.amount_cents)} is processing."
    for other in attempts_in_progress(step, attempt.account_id):
        if other.saved_method and other.id != attempt.id:
            yield f"Another payment of {dollars(other.amount_cents)} is being made."
        elif not (other.has_same_payer(attempt) or (other.guest and attempt.guest)):
            yield f"Someone else on this account has started a payment of {dollars(other.amount_cents)}."
