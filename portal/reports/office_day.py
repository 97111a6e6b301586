"""What the office needs to know first thing: the day's figures, and what is not working."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import func, select

from portal.accounts.tables import Account
from portal.core.money import dollars
from portal.core.wording import count
from portal.district.instance import District, Step
from portal.fieldwork.meter_system import failing_calls
from portal.language.dates import short_date
from portal.ledger.balances import balances
from portal.ledger.pending import open_items_once_cleared
from portal.ledger.tables import Entry
from portal.messaging.tables import Alert, Message
from portal.payments.receiving import METHODS
from portal.payments.reversals.posting import DISPUTE_WON
from portal.payments.tables import Attempt, PaymentReversal
from portal.reports.reconciliation import loose_ends


@dataclass(frozen=True)
class Day:
    accounts: int
    owing: int
    owed_cents: int
    payments: Sequence[tuple[Entry, Account]]  # Keyed today, newest first, without those since reversed.
    mismatches: Sequence[Attempt]
    unreviewed: Sequence[Account]  # Their deadlines could not be worked out.

    @property
    def received_cents(self) -> int:
        return -sum(entry.amount_cents for entry, _ in self.payments)

    @property
    def by_method(self) -> Counter[str]:
        totals: Counter[str] = Counter()
        for entry, _ in self.payments:
            totals[METHODS[entry.method]] -= entry.amount_cents
        return totals


def day_in_figures(step: Step) -> Day:
    debts = [cents for cents in balances(step).values() if cents > 0]
    todays = select(Entry, Account).join(Account).where(Entry.recorded_at >= step.calendar.at(step.today))
    rows = step.db.execute(
        todays.where(Entry.kind.in_(("payment", "reversal"))).order_by(Entry.id.desc())
    ).all()
    undone = {entry.reverses_id for entry, _ in rows}
    return Day(
        accounts=step.db.scalar(select(func.count(Account.id))) or 0,
        owing=len(debts),
        owed_cents=sum(debts),
        payments=[(e, account) for e, account in rows if e.kind == "payment" and e.id not in undone],
        mismatches=step.db.scalars(select(Attempt).where(Attempt.status == "mismatch")).all(),
        unreviewed=step.db.scalars(select(Account).where(Account.review_error != "").limit(20)).all(),
    )


def payment_troubles(step: Step) -> list[tuple[Account | None, str]]:
    """Of the last ten days: missed drafts and online returns that are still owed, and doubtful refunds."""
    since, found = step.now - timedelta(days=10), []
    missed = (
        select(Account, Alert).join(Alert).where(Alert.topic == "autopay_failed", Alert.created_at >= since)
    )
    for account, alert in step.db.execute(missed.order_by(Alert.created_at.desc()).limit(50)):
        found.append((account, alert.created_at, f"The member was told: {alert.text}"))
    returns = (
        select(Account, PaymentReversal)
        .join(PaymentReversal)
        .join(Attempt, Attempt.entry_id == PaymentReversal.payment_id)
    )
    returns = returns.where(
        PaymentReversal.kind == "return",
        PaymentReversal.restored_cents == 0,
        PaymentReversal.created_at >= since,
    )
    for account, each in step.db.execute(returns.order_by(PaymentReversal.id.desc()).limit(50)):
        words = f"An online payment of {dollars(each.amount_cents)} came back. {each.reason}."
        found.append((account, each.created_at, words))
    won = select(Account, Entry).join(Entry).where(Entry.recorded_at >= since, Entry.reason == DISPUTE_WON)
    for account, entry in step.db.execute(won.limit(50)):
        words = "The district won a dispute. The fees that it brought still stand, unless you waive them."
        found.append((account, entry.recorded_at, words))
    return [
        *(
            (account, f"{short_date(step.calendar.day_of(moment))}: {words}")
            for account, moment, words in found
            if open_items_once_cleared(step, account.id).balance_cents > 0
        ),
        *((each.account, each.words) for each in loose_ends(step, since, step.now)),
    ]


def setup_gaps(district: District, step: Step) -> list[str]:
    if district.is_sandbox:
        return []
    settings, gaps = district.settings, []
    if not settings.has_email:
        gaps.append("Email is not set up, so members cannot set up online access or reset a password.")
    if not settings.has_twilio:
        gaps.append("Twilio is not set up, so members get no texts or calls.")
    if calls := failing_calls(step):
        gaps.append(
            f"The meter system has not taken {count(len(calls), 'order')}. "
            f"{calls[-1].error}. See Work orders."
        )
    if step.policy.payments.online and not settings.has_stripe:
        gaps.append("Stripe is not set up, so members cannot pay online.")
    stuck = select(Message.error).where(Message.status == "queued", Message.error != "")
    if error := step.db.scalar(stuck.order_by(Message.id.desc()).limit(1)):
        gaps.append(f"Some messages are waiting to be sent again. The last error was: {error}")
    return gaps
