"""Matches payments to charges.

The matches are worked out from the entries each time, not stored. A payment keyed late, or a reversal,
then needs no repair of earlier matches, and what was unpaid at any past moment is the same question as
what is unpaid now. The cost is reading one account's whole history, a few dozen rows a year.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import accumulate

from portal.ledger.tables import Entry
from portal.policy.model import Policy

BILL_KINDS = ("bill", "opening_balance")
FEE_KINDS = ("penalty", "fee")  # Overdue from the moment they are posted.
# Charged outside a bill, and open to a waiver.
EXTRA_KINDS = (*FEE_KINDS, "interest", "membership", "charge")


@dataclass
class OpenCharge:
    entry: Entry
    due_on: date | None  # None: with a bill that has not been posted yet.
    unpaid_cents: int

    def is_overdue(self, policy: Policy, now: datetime) -> bool:
        if self.entry.kind in FEE_KINDS:
            return True
        return self.due_on is not None and policy.last_moment_to_pay(self.due_on) < now


@dataclass(frozen=True)
class OpenItems:
    charges: list[OpenCharge]  # Earliest due first.
    credit_cents: int

    @property
    def balance_cents(self) -> int:
        return sum(charge.unpaid_cents for charge in self.charges) - self.credit_cents

    def due_now_cents(self, policy: Policy, now: datetime) -> int:
        """The balance, less later installments and the charges that wait for the next bill."""
        dates = [charge.due_on for charge in self.charges if charge.due_on]
        coming = (c.due_on for c in self.charges if c.due_on and not c.is_overdue(policy, now))
        next_due = min(coming, default=date.max)

        def is_later(charge: OpenCharge) -> bool:
            return (
                bool(dates)
                if charge.due_on is None
                else charge.entry.kind == "instalment" and charge.due_on > next_due
            )

        return self.balance_cents - sum(charge.unpaid_cents for charge in self.charges if is_later(charge))

    def overdue(self, policy: Policy, now: datetime) -> list[OpenCharge]:
        return [charge for charge in self.charges if charge.is_overdue(policy, now)]

    def overdue_cents(self, policy: Policy, now: datetime) -> int:
        return self.cents_to_clear(lambda charge: charge.is_overdue(policy, now))

    def cents_to_clear(self, matters: Callable[[OpenCharge], bool]) -> int:
        """The least payment that settles these charges, which first has to settle all those before them."""
        last = max((index for index, charge in enumerate(self.charges) if matters(charge)), default=-1)
        return sum(charge.unpaid_cents for charge in self.charges[: last + 1])

    def unpaid_of(self, entry_id: int) -> int:
        return sum(charge.unpaid_cents for charge in self.charges if charge.entry.id == entry_id)


def allocate_payments(entries: Iterable[Entry], as_of: datetime | None = None) -> OpenItems:
    """Replays entries in order: each credit settles what falls due earliest, and any rest waits."""
    counted = [entry for entry in entries if as_of is None or entry.effective_at <= as_of]
    reversed_ids = {entry.reverses_id for entry in counted if entry.reverses_id}
    charges: list[OpenCharge] = []
    credit = 0
    # A fee that a payment brings has that payment's time, and is there for the payment to settle.
    standing = [entry for entry in counted if not (entry.reverses_id or entry.id in reversed_ids)]
    standing.sort(key=lambda entry: (entry.effective_at, entry.amount_cents < 0 and not entry.settles_id))
    # Nothing is left of all that came before the balance was last zero.
    balances = [0, *accumulate(entry.amount_cents for entry in standing)]
    for entry in standing[len(standing) - balances[::-1].index(0) :]:
        if entry.amount_cents > 0:
            charges.append(
                OpenCharge(entry, entry.due_on or _next_bill_due(counted, entry), entry.amount_cents)
            )
            charges.sort(key=lambda charge: charge.due_on or date.max)
        else:
            credit -= entry.amount_cents
            for charge in [
                each for each in charges if entry.settles_id and each.entry.id == entry.settles_id
            ]:
                settled = min(credit, charge.unpaid_cents)
                credit, charge.unpaid_cents = credit - settled, charge.unpaid_cents - settled
                charges = [each for each in charges if each.unpaid_cents]
        while credit and charges:
            settled = min(credit, charges[0].unpaid_cents)
            credit -= settled
            charges[0].unpaid_cents -= settled
            if not charges[0].unpaid_cents:
                del charges[0]
    return OpenItems(charges, credit)


def _next_bill_due(entries: Sequence[Entry], charge: Entry) -> date | None:
    later = (bill for bill in entries if bill.kind == "bill" and bill.effective_at > charge.effective_at)
    return min((bill.due_on for bill in later if bill.due_on), default=None)
