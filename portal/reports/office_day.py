"""What the office needs to know first thing: the day's figures, and what is not working."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import func, select

from portal.accounts.tables import Account
from portal.core.money import dollars
from portal.core.wording import count
from portal.district.instance import District, Step
from portal.fieldwork.meter_system import failing_calls
from portal.language.dates import short_date
from portal.ledger.balances import balances
from portal.ledger.enums import Cause, EntryKind, PaymentMethod
from portal.ledger.tables import Entry
from portal.messaging.enums import MessageStatus, Topic
from portal.messaging.tables import Alert, Message
from portal.payments.enums import AttemptStatus, ReversalKind
from portal.payments.tables import Attempt, PaymentReversal
from portal.reports.differences import loose_ends
from portal.reports.sheet import Subtotal
from portal.servicing.amount_due import amounts_due_of

_TROUBLES_ARE_SHOWN_FOR = timedelta(days=10)
_MOST_OF_EACH_TROUBLE = 50
_MOST_FAILING_ACCOUNTS = 20


class KeyedPayment(NamedTuple):
    entry: Entry
    account: Account

    @property
    def cents(self) -> int:
        return -self.entry.amount_cents


class PaymentTrouble(NamedTuple):
    account: Account | None
    explanation: str


class _Setback(NamedTuple):
    """Something that happened to a payment, and that matters only while the account owes."""

    account: Account
    happened_at: datetime
    explanation: str


@dataclass(frozen=True)
class DayInFigures:
    accounts: int
    accounts_owing: int
    owed_cents: int
    payments: Sequence[KeyedPayment]  # Keyed today, newest first, without those since reversed.
    mismatches: Sequence[Attempt]
    failing_accounts: Sequence[Account]  # Their deadlines could not be calculated.

    @property
    def received_cents(self) -> int:
        return sum(payment.cents for payment in self.payments)

    @property
    def received_by_method(self) -> list[Subtotal]:
        totals: Counter[PaymentMethod] = Counter()
        for payment in self.payments:
            totals[payment.entry.method] += payment.cents
        return sorted(Subtotal(str(method.label), cents) for method, cents in totals.items())


def day_in_figures(step: Step) -> DayInFigures:
    debts = [cents for cents in balances(step).values() if cents > 0]
    failing = select(Account).where(Account.rules_error != "").limit(_MOST_FAILING_ACCOUNTS)
    return DayInFigures(
        accounts=step.db.scalar(select(func.count(Account.id))) or 0,
        accounts_owing=len(debts),
        owed_cents=sum(debts),
        payments=_payments_keyed_today(step),
        mismatches=step.db.scalars(select(Attempt).where(Attempt.status == AttemptStatus.MISMATCH)).all(),
        failing_accounts=step.db.scalars(failing).all(),
    )


def payment_troubles(step: Step) -> list[PaymentTrouble]:
    """List unusual refunds, and recent missed drafts, returns and won disputes on accounts that owe."""
    since = step.now - _TROUBLES_ARE_SHOWN_FOR
    troubles = []
    setbacks = [*_missed_drafts(step, since), *_online_returns(step, since), *_disputes_won(step, since)]
    amounts = amounts_due_of(step, list({setback.account for setback in setbacks}))
    for setback in setbacks:
        if amounts[setback.account.id].pay_now_cents:
            day = short_date(step.calendar.day_of(setback.happened_at))
            troubles.append(PaymentTrouble(setback.account, f"{day}: {setback.explanation}"))
    for loose_end in loose_ends(step, since, step.now):
        troubles.append(PaymentTrouble(loose_end.account, loose_end.explanation))
    return troubles


def setup_gaps(district: District, step: Step) -> list[str]:
    if district.is_sandbox:
        return []
    settings = district.settings
    gaps = []
    if not settings.has_email:
        gaps.append("Email is not set up, so members cannot set up online access or reset a password.")
    if not settings.has_twilio:
        gaps.append("Twilio is not set up, so members get no texts or calls.")
    if calls := failing_calls(step):
        orders = count(len(calls), "order")
        gaps.append(f"The meter system has not taken {orders}. {calls[-1].error}. See Work orders.")
    if step.policy.payments.online and not settings.has_stripe:
        gaps.append("Stripe is not set up, so members cannot pay online.")
    stuck = select(Message.error).where(Message.status == MessageStatus.QUEUED, Message.error != "")
    if error := step.db.scalar(stuck.order_by(Message.id.desc()).limit(1)):
        gaps.append(f"Some messages are waiting to be sent again. The last error was: {error}")
    return gaps


def _payments_keyed_today(step: Step) -> list[KeyedPayment]:
    is_today = Entry.recorded_at >= step.calendar.at(step.today)
    reversed_ids = set(
        step.db.scalars(select(Entry.reverses_id).where(is_today, Entry.kind == EntryKind.REVERSAL))
    )
    payments = select(Entry, Account).join(Account).where(is_today, Entry.kind == EntryKind.PAYMENT)
    return [
        KeyedPayment(entry, account)
        for entry, account in step.db.execute(payments.order_by(Entry.id.desc()))
        if entry.id not in reversed_ids
    ]


def _missed_drafts(step: Step, since: datetime) -> Iterator[_Setback]:
    query = (
        select(Account, Alert)
        .join(Alert)
        .where(Alert.topic == Topic.AUTOPAY_FAILED, Alert.created_at >= since)
        .order_by(Alert.created_at.desc())
    )
    for account, alert in step.db.execute(query.limit(_MOST_OF_EACH_TROUBLE)):
        yield _Setback(account, alert.created_at, f"The member was told: {alert.text}")


def _online_returns(step: Step, since: datetime) -> Iterator[_Setback]:
    query = (
        select(Account, PaymentReversal)
        .join(PaymentReversal)
        .join(Attempt, Attempt.entry_id == PaymentReversal.payment_id)
        .where(
            PaymentReversal.kind == ReversalKind.RETURN,
            PaymentReversal.restored_cents == 0,
            PaymentReversal.created_at >= since,
        )
        .order_by(PaymentReversal.id.desc())
    )
    for account, reversal in step.db.execute(query.limit(_MOST_OF_EACH_TROUBLE)):
        explanation = f"An online payment of {dollars(reversal.amount_cents)} came back. {reversal.reason}."
        yield _Setback(account, reversal.created_at, explanation)


def _disputes_won(step: Step, since: datetime) -> Iterator[_Setback]:
    query = (
        select(Account, Entry).join(Entry).where(Entry.recorded_at >= since, Entry.cause == Cause.DISPUTE_WON)
    )
    explanation = "The district won a dispute. The fees that it brought still stand, unless you waive them."
    for account, entry in step.db.execute(query.limit(_MOST_OF_EACH_TROUBLE)):
        yield _Setback(account, entry.recorded_at, explanation)
