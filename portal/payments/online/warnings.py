"""What a payer should know before paying: that it may be a second payment, or may not do its job."""

from datetime import timedelta

from portal.accounts.enums import RESTORABLE_STATUSES, Plan
from portal.core.money import dollars
from portal.district.instance import Step
from portal.identity.secrets import digest
from portal.language.dates import long_date
from portal.language.phrases import BLANK, Phrase, phrase, sentences
from portal.ledger.balances import balance_of
from portal.ledger.pending import open_items_once_cleared, pending_cents, pending_of
from portal.payments.lookup import unreversed_payments
from portal.payments.online.attempts import attempts_in_progress
from portal.payments.online.terms import amount_to_ask
from portal.payments.receiving import needs_certified_funds
from portal.payments.tables import Attempt
from portal.servicing.account_rules import forecast_of

_RECENT = timedelta(days=2)


def payment_warnings(step: Step, attempt: Attempt) -> list[Phrase]:
    """A guest may be anyone, so is told nothing of amounts paid, or of whether service is on."""
    if attempt.guest:
        warnings = [_other_payment_for_guest(step, attempt), _amount_for_guest(step, attempt)]
    else:
        warnings = [
            *_other_payments(step, attempt),
            _service_warning(step, attempt),
            _certified_funds_warning(step, attempt),
            _overpayment_warning(step, attempt),
        ]
    return [warning for warning in warnings if warning]


def fingerprint(step: Step, attempt: Attempt) -> str:
    """Digest what the check page shows, in no language, so that we can tell later if it is still true."""
    warnings = [warning.stored for warning in payment_warnings(step, attempt)]
    return digest(repr((attempt.fee_cents, warnings)))[:16]


def _other_payment_for_guest(step: Step, attempt: Attempt) -> Phrase:
    if _other_payments(step, attempt):
        return phrase("Another payment on this account was made or started in the last few days.")
    return BLANK


def _amount_for_guest(step: Step, attempt: Attempt) -> Phrase:
    account = attempt.account
    open_items = open_items_once_cleared(step, account.id)
    due_cents = amount_to_ask(step, account, open_items, forecast_of(step, account))
    if attempt.amount_cents < due_cents:
        return phrase("This is less than the %(amount)s that is due.", amount=dollars(due_cents))
    if attempt.amount_cents == due_cents or account.plan == Plan.PREPAY:
        return BLANK
    if due_cents:
        return phrase(
            "Only %(amount)s is due. The rest goes toward later charges.", amount=dollars(due_cents)
        )
    return phrase("Nothing is due. The rest goes toward later charges.")


def _other_payments(step: Step, attempt: Attempt) -> list[Phrase]:
    """Describe each payment on the account that is recent, processing or being made."""
    others = []
    for payment in unreversed_payments(step, attempt.account_id):
        if payment.recorded_at > step.now - _RECENT:
            amount = dollars(-payment.amount_cents)
            day = long_date(step.calendar.day_of(payment.effective_at))
            others.append(
                phrase("A payment of %(amount)s was received on %(date)s.", amount=amount, date=day)
            )
    for pending in pending_of(step, attempt.account_id):
        amount = dollars(-pending.amount_cents)
        others.append(phrase("A bank payment of %(amount)s is processing.", amount=amount))
    for other in attempts_in_progress(step, attempt.account_id):
        amount = dollars(other.amount_cents)
        are_both_guests = other.guest and attempt.guest
        if other.saved_method and other.id != attempt.id:
            others.append(phrase("Another payment of %(amount)s is being made.", amount=amount))
        elif not (other.has_same_payer(attempt) or are_both_guests):
            others.append(
                phrase("Someone else on this account has started a payment of %(amount)s.", amount=amount)
            )
    return others


def _service_warning(step: Step, attempt: Attempt) -> Phrase:
    account = attempt.account
    if account.status not in RESTORABLE_STATUSES and not account.cutoff_at:
        return BLANK
    forecast = forecast_of(step, account)
    if forecast.restore_cents:
        if attempt.amount_cents < forecast.restore_cents:
            amount = dollars(forecast.restore_cents)
            return phrase("This will not restore your service. That takes %(amount)s.", amount=amount)
        if attempt.is_bank:
            return _bank_is_slow(account.plan)
    elif forecast.loss and attempt.amount_cents < forecast.loss.pay_cents:
        return sentences(phrase("This may not be enough."), forecast.loss.words(step.calendar))
    return BLANK


def _bank_is_slow(plan: Plan) -> Phrase:
    return sentences(
        phrase("Service stays off until a bank payment clears, in about four business days."),
        phrase("By then it will take more to reconnect.") if plan == Plan.PREPAY else None,
        phrase("A card or cash is faster."),
    )


def _certified_funds_warning(step: Step, attempt: Attempt) -> Phrase:
    if needs_certified_funds(step, attempt.account, attempt.method):
        return phrase(
            "This will not turn service back on. That takes cash or certified funds, at the office."
        )
    return BLANK


def _overpayment_warning(step: Step, attempt: Attempt) -> Phrase:
    owed_cents = balance_of(step, attempt.account_id) - pending_cents(step, attempt.account_id)
    if attempt.amount_cents <= owed_cents or attempt.account.plan == Plan.PREPAY:
        return BLANK
    credit = dollars(attempt.amount_cents - owed_cents)
    if owed_cents > 0:
        return phrase(
            "Only %(amount)s is owed, so the account will be %(credit)s in credit.",
            amount=dollars(owed_cents),
            credit=credit,
        )
    return phrase("Nothing is owed, so the account will be %(credit)s in credit.", credit=credit)
