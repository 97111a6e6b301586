"""Works out how much of an account's debt is from before a bankruptcy filing. It reads no database."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from portal.core.money import to_cents
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.values import EntryValue

_INTEREST_COVERS = timedelta(days=31)


class Filing(NamedTuple):
    protection_id: int
    filed_on: date
    filed_at: datetime  # The start of that day.


class BilledDays(NamedTuple):
    starts_on: date
    ends_on: date


def changes_to_post(
    filing: Filing, entries: Sequence[EntryValue], periods: Mapping[int, BilledDays]
) -> dict[datetime, int]:
    """Return the cents that have yet to be set aside, by the moment from which they count.

    The whole history is compared with what has been posted. So a later bill, a payment keyed late, a
    returned check and a canceled bill are all put right the same way. `periods` is by each bill's entry id.
    """
    own = [
        entry
        for entry in entries
        if entry.cause == Cause.BANKRUPTCY and entry.cause_id == filing.protection_id
    ]
    others = [entry for entry in entries if entry not in own]
    missing: Counter[datetime] = Counter()
    for entry in own:
        missing[entry.effective_at] += entry.amount_cents
    total_cents = 0
    for moment, cents in sorted(_old_debt_by_moment(filing, others, periods).items()):
        # A credit from before the filing stays in the balance, and pays for usage from before it.
        missing[moment] += max(total_cents + cents, 0) - max(total_cents, 0)
        total_cents += cents
    return {moment: cents for moment, cents in sorted(missing.items()) if cents}


def _old_debt_by_moment(
    filing: Filing, entries: Sequence[EntryValue], periods: Mapping[int, BilledDays]
) -> Counter[datetime]:
    by_id = {entry.id: entry for entry in entries}
    changes: Counter[datetime] = Counter()
    for entry in entries:
        if entry.reverses_id is None:
            changes[max(entry.effective_at, filing.filed_at)] += _old_cents(filing, entry, by_id, periods)
            continue
        original = by_id[entry.reverses_id]
        # A reversed charge was never owed. A reversed payment is owed again from when it came back.
        counts_from = original.effective_at if original.amount_cents > 0 else entry.effective_at
        changes[max(counts_from, filing.filed_at)] -= _old_cents(filing, original, by_id, periods)
    return changes


def _old_cents(
    filing: Filing, entry: EntryValue, by_id: Mapping[int, EntryValue], periods: Mapping[int, BilledDays]
) -> int:
    """Return what this entry adds to the debt from before the filing."""
    if entry.effective_at < filing.filed_at:
        return entry.amount_cents
    if period := periods.get(entry.id):
        return _share_before(filing.filed_on, period, entry.amount_cents)
    if entry.kind == EntryKind.OPENING_BALANCE and entry.due_on and entry.due_on <= filing.filed_on:
        return entry.amount_cents
    if entry.kind == EntryKind.INTEREST and entry.effective_at < filing.filed_at + _INTEREST_COVERS:
        return entry.amount_cents  # It was earned before the filing. No new bill is overdue so soon.
    if entry.cause == Cause.PLEDGE and _was_pledged_before(filing, entry, by_id):
        return entry.amount_cents
    if entry.settles_id and _lowers_the_debt(entry, by_id[entry.settles_id]):
        settled = by_id[entry.settles_id]
        share = Fraction(_old_cents(filing, settled, by_id, periods), settled.amount_cents or 1)
        return -to_cents(share * -entry.amount_cents / 100)
    return 0


def _lowers_the_debt(entry: EntryValue, settled: EntryValue) -> bool:
    """A credit on a bill does, and so does an agency's money. The member's own payments go to new bills."""
    return entry.kind == EntryKind.CREDIT or settled.cause == Cause.PLEDGE


def _was_pledged_before(filing: Filing, entry: EntryValue, by_id: Mapping[int, EntryValue]) -> bool:
    return any(
        (other.cause, other.cause_id) == (Cause.PLEDGE, entry.cause_id)
        and other.effective_at < filing.filed_at
        for other in by_id.values()
    )


def _share_before(filed_on: date, period: BilledDays, cents: int) -> int:
    """Split a bill by its days, as no meter was read on the day of filing."""
    if period.ends_on <= filed_on:
        return cents
    if period.starts_on >= filed_on:
        return 0
    share = Fraction((filed_on - period.starts_on).days, (period.ends_on - period.starts_on).days)
    return to_cents(share * cents / 100)
