"""Keeps a copy of the provider's own books, and asks again about any payment on which they differ from ours.

That is what finds a refund or a dispute whose webhook never came.
"""

from collections.abc import Collection
from datetime import datetime, timedelta

from sqlalchemy import func, select, update

from portal.accounts.lookup import batches
from portal.core.database import Table, insert_into
from portal.district.instance import District, Step
from portal.district.tables import PolicyVersion
from portal.ledger import books
from portal.ledger.tables import Entry, Posting
from portal.payments.online.attempts import lock_attempt
from portal.payments.online.providers import gateway_of, has_gateway
from portal.payments.online.settling import ask_again
from portal.payments.tables import Attempt, Payout, ProviderLine, ProviderReading

_OVERLAP = timedelta(days=1)  # A line can be listed a little after its own time.
_PAYOUTS_CAN_FAIL_FOR = timedelta(days=14)


def copy_provider_books(district: District) -> None:
    if not has_gateway(district):
        return
    with district.read() as step:
        now, read_through = step.now, copied_through(step)
        since = (
            read_through - _OVERLAP
            if read_through
            else step.db.scalar(select(func.min(PolicyVersion.applied_at))) or now
        )
        itemized = set(step.db.scalars(select(Payout.id).where(Payout.is_itemised)))
    gateway = gateway_of(district)
    payouts = gateway.payouts_since(since - _PAYOUTS_CAN_FAIL_FOR if read_through else since)
    carried = {
        each.id: gateway.lines_in(each) for each in payouts if each.is_itemised and each.id not in itemized
    }
    lines = gateway.lines_since(since)
    with district.write() as step:
        for some in batches(sorted(lines, key=lambda line: line.id)):
            step.db.execute(
                insert_into(step.db, ProviderLine).on_conflict_do_nothing(), [_row(each) for each in some]
            )
        for payout in payouts:
            _upsert(step, payout)
            for ids in batches(carried.get(payout.id, [])):
                step.db.execute(
                    update(ProviderLine).where(ProviderLine.id.in_(ids)).values(payout_id=payout.id)
                )
        _upsert(step, ProviderReading(id=1, through=now))
    with district.read() as step:
        sides = both_sides(step, {line.payment_id for line in lines if line.payment_id})
    for attempt, theirs, ours in sides.values():
        if attempt and theirs != ours and attempt.next_check_at is None:
            with district.write() as step:
                ask_again(lock_attempt(step, attempt.reference))


def copied_through(step: Step) -> datetime | None:
    return step.db.scalar(select(ProviderReading.through))


def both_sides(step: Step, payment_ids: Collection[str]) -> dict[str, tuple[Attempt | None, int, int]]:
    """For each of the provider's payments: its attempt, and what is left of it there and in the ledger."""
    sides: dict[str, tuple[Attempt | None, int, int]] = {}
    for ids in batches(sorted(payment_ids)):
        found = step.db.scalars(select(Attempt).where(Attempt.provider_payment_id.in_(ids)))
        attempts = {each.provider_payment_id: each for each in found}
        lines = select(ProviderLine.payment_id, func.sum(ProviderLine.amount_cents)).where(
            ProviderLine.payment_id.in_(ids)
        )
        theirs = {row[0]: int(row[1]) for row in step.db.execute(lines.group_by(ProviderLine.payment_id))}
        posted = (
            select(Entry.reference, func.sum(Posting.amount_cents))
            .join(Posting)
            .where(
                Posting.book == books.CARD_CLEARING,
                Entry.reference.in_([each.receipt_number for each in attempts.values()]),
            )
        )
        ours = {row[0]: int(row[1]) for row in step.db.execute(posted.group_by(Entry.reference))}
        for each in ids:
            attempt = attempts.get(each)
            sides[each] = attempt, theirs.get(each, 0), ours.get(attempt.receipt_number, 0) if attempt else 0
    return sides


def _row(record: Table) -> dict[str, object]:
    return {name: getattr(record, name) for name in record.__table__.columns.keys()}  # noqa: SIM118


def _upsert(step: Step, record: Table) -> None:
    row = _row(record)
    step.db.execute(
        insert_into(step.db, type(record)).values(row).on_conflict_do_update(index_elements=["id"], set_=row)
    )
