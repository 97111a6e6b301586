"""Keeps a copy of the provider's own books, and asks again about any payment on which they differ from ours.

That is what finds a refund or a dispute whose webhook never came.
"""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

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


class PaymentSides(NamedTuple):
    """What is left of one of the provider's payments, in its books and in ours."""

    attempt: Attempt | None  # None if the portal does not know the payment.
    provider_cents: int
    ledger_cents: int


def copy_provider_books(district: District) -> None:
    if not has_gateway(district):
        return
    with district.read() as step:
        now = step.now
        if last_copied_at := copied_through(step):
            lines_from = last_copied_at - _OVERLAP
            payouts_from = lines_from - _PAYOUTS_CAN_FAIL_FOR
        else:
            lines_from = step.db.scalar(select(func.min(PolicyVersion.applied_at))) or now
            payouts_from = lines_from
        already_itemized = set(step.db.scalars(select(Payout.id).where(Payout.is_itemized)))
    gateway = gateway_of(district)
    payouts = gateway.payouts_since(payouts_from)
    line_ids_by_payout = {
        payout.id: gateway.lines_in(payout)
        for payout in payouts
        if payout.is_itemized and payout.id not in already_itemized
    }
    lines = gateway.lines_since(lines_from)
    with district.write() as step:
        _save_new_lines(step, lines)
        for payout in payouts:
            _save_payout(step, payout, line_ids_by_payout.get(payout.id, []))
        _upsert(step, ProviderReading(id=1, through=now))
    _ask_about_differences(district, {line.payment_id for line in lines if line.payment_id})


def copied_through(step: Step) -> datetime | None:
    return step.db.scalar(select(ProviderReading.through))


def provider_and_ledger_sides(step: Step, payment_ids: Collection[str]) -> dict[str, PaymentSides]:
    """Return the two sides of each of these payments, by the provider's id for it."""
    sides = {}
    for batch in batches(sorted(payment_ids)):
        found = step.db.scalars(select(Attempt).where(Attempt.provider_payment_id.in_(batch)))
        attempts = {attempt.provider_payment_id: attempt for attempt in found}
        at_provider = _provider_cents_by_payment(step, batch)
        in_ledger = _ledger_cents_by_receipt(step, attempts.values())
        for payment_id in batch:
            attempt = attempts.get(payment_id)
            ledger_cents = in_ledger.get(attempt.receipt_number, 0) if attempt else 0
            sides[payment_id] = PaymentSides(attempt, at_provider.get(payment_id, 0), ledger_cents)
    return sides


def _provider_cents_by_payment(step: Step, payment_ids: Sequence[str]) -> dict[str | None, int]:
    query = (
        select(ProviderLine.payment_id, func.sum(ProviderLine.amount_cents))
        .where(ProviderLine.payment_id.in_(payment_ids))
        .group_by(ProviderLine.payment_id)
    )
    return {payment_id: int(cents) for payment_id, cents in step.db.execute(query)}


def _ledger_cents_by_receipt(step: Step, attempts: Iterable[Attempt]) -> dict[str, int]:
    receipt_numbers = [attempt.receipt_number for attempt in attempts]
    query = (
        select(Entry.reference, func.sum(Posting.amount_cents))
        .join(Posting)
        .where(Posting.book == books.CARD_CLEARING, Entry.reference.in_(receipt_numbers))
        .group_by(Entry.reference)
    )
    return {receipt_number: int(cents) for receipt_number, cents in step.db.execute(query)}


def _ask_about_differences(district: District, payment_ids: Collection[str]) -> None:
    with district.read() as step:
        sides = provider_and_ledger_sides(step, payment_ids)
    for attempt, provider_cents, ledger_cents in sides.values():
        if attempt and provider_cents != ledger_cents and attempt.next_check_at is None:
            with district.write() as step:
                ask_again(lock_attempt(step, attempt.reference))


def _save_new_lines(step: Step, lines: Sequence[ProviderLine]) -> None:
    for batch in batches(sorted(lines, key=lambda line: line.id)):
        rows = [_values_of(line) for line in batch]
        step.db.execute(insert_into(step.db, ProviderLine).on_conflict_do_nothing(), rows)


def _save_payout(step: Step, payout: Payout, line_ids: Sequence[str]) -> None:
    _upsert(step, payout)
    for batch in batches(line_ids):
        step.db.execute(update(ProviderLine).where(ProviderLine.id.in_(batch)).values(payout_id=payout.id))


def _values_of(record: Table) -> dict[str, object]:
    return {column.key: getattr(record, column.key) for column in record.__mapper__.column_attrs}


def _upsert(step: Step, record: Table) -> None:
    insert = insert_into(step.db, type(record)).values(_values_of(record))
    step.db.execute(insert.on_conflict_do_update(index_elements=["id"], set_=insert.excluded))
