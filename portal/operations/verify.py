"""Checks the books. Each check is a query for the rows that break one invariant."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import ColumnElement, Select, func, or_, select, text
from sqlalchemy.orm import aliased

from portal.billing.tables import Bill, BillLine
from portal.core.database import is_sqlite
from portal.delinquency.tables import Action
from portal.district.instance import Step
from portal.ledger import books
from portal.ledger.tables import Entry, PendingPayment, Posting
from portal.metering.tables import Span, UsagePeriod
from portal.payments.tables import Attempt, PaymentReversal
from portal.prepay.tables import Enrollment, Month

APPEND_ONLY = ("ledger_entries", "ledger_postings", "bills", "bill_lines", "audit_events", "signatures")


def find_faults(step: Step) -> Iterator[str]:
    for complaint, query in (_checks() | _deadline_checks()).items():
        for row_id in step.db.scalars(query.limit(20)):
            yield complaint.format(row_id)
    yield from _missing_guards(step)


def _posted(entry_id: Any, *conditions: ColumnElement[bool]) -> ColumnElement[int]:
    total = func.coalesce(func.sum(Posting.amount_cents), 0)
    return select(total).where(Posting.entry_id == entry_id, *conditions).scalar_subquery()


def _checks() -> dict[str, Select[int]]:
    original, earlier = aliased(Entry), aliased(UsagePeriod)
    lines = select(func.coalesce(func.sum(BillLine.amount_cents), 0)).where(BillLine.bill_id == Bill.id)
    measured = select(func.sum(Span.used)).where(Span.period_id == UsagePeriod.id)
    same_connection = (earlier.account_id == UsagePeriod.account_id) & (
        earlier.position == UsagePeriod.position
    )
    is_its_pending = (PendingPayment.key == Attempt.reference) & (
        PendingPayment.amount_cents == Attempt.amount_cents
    )
    return {
        "Entry {} does not balance.": select(Entry.id).where(_posted(Entry.id) != 0),
        "Entry {} disagrees with its posting to the member's balance.": select(Entry.id).where(
            _posted(Entry.id, Posting.book == books.RECEIVABLE) != Entry.amount_cents
        ),
        "Entry {} is not the opposite of the entry that it reverses.": select(Entry.id)
        .join(original, Entry.reverses_id == original.id)
        .where(or_(Entry.amount_cents != -original.amount_cents, Entry.account_id != original.account_id)),
        "Bill {} is not the sum of its lines.": select(Bill.id).where(
            lines.scalar_subquery() != Bill.total_cents
        ),
        "Bill {} disagrees with its ledger entry.": select(Bill.id)
        .join(Entry)
        .where(or_(Entry.amount_cents != Bill.total_cents, Entry.account_id != Bill.account_id)),
        "Entry {} charges for a bill that does not exist.": select(Entry.id).where(
            Entry.kind == "bill", ~select(Bill.id).where(Bill.entry_id == Entry.id).exists()
        ),
        "Usage period {} is not the sum of what its meters measured.": select(UsagePeriod.id).where(
            func.coalesce(measured.scalar_subquery(), 0) != UsagePeriod.used
        ),
        "Usage period {} overlaps an earlier one.": select(UsagePeriod.id)
        .join(earlier, same_connection & (earlier.id < UsagePeriod.id))
        .where(
            UsagePeriod.position != 0,
            ~UsagePeriod.is_cancelled,
            ~earlier.is_cancelled,
            earlier.ends_on > UsagePeriod.starts_on,
        ),
        "Online payment {} was paid, but its amount and fee are not in the ledger.": select(Attempt.id).where(
            Attempt.status.in_(("paid", "returned")),
            or_(
                _posted(Attempt.entry_id, Posting.book == books.RECEIVABLE) != -Attempt.amount_cents,
                _posted(Attempt.entry_id, Posting.book == books.CONVENIENCE_FEES) != -Attempt.fee_cents,
            ),
        ),
        "Online payment {} was charged at another amount than was asked for.": select(Attempt.id).where(
            Attempt.status == "mismatch"
        ),
        "Entry {} credits an online payment that is not marked as paid.": select(Entry.id).where(
            Entry.key.startswith("attempt:"),
            ~select(Attempt.id)
            .where(Attempt.entry_id == Entry.id, Attempt.status.in_(("paid", "returned")))
            .exists(),
            ~select(original.id).where(original.reverses_id == Entry.id).exists(),
        ),
        "Online payment {} is processing, but deadlines do not count it.": select(Attempt.id).where(
            Attempt.status == "pending", ~select(PendingPayment).where(is_its_pending).exists()
        ),
        "Account id {} counts a pending payment that has ended.": select(PendingPayment.account_id).where(
            ~select(Attempt.id).where(is_its_pending, Attempt.status == "pending").exists()
        ),
        "Refund or return {} disagrees with its ledger entry.": select(PaymentReversal.id).where(
            PaymentReversal.status == "done",
            PaymentReversal.entry_id.is_not(None) | (PaymentReversal.restored_cents == 0),
            or_(
                _posted(PaymentReversal.entry_id, Posting.book == books.RECEIVABLE)
                != PaymentReversal.amount_cents,
                _posted(PaymentReversal.entry_id, Posting.book == books.CONVENIENCE_FEES)
                != PaymentReversal.fee_cents,
            ),
        ),
    }


def _deadline_checks() -> dict[str, Select[int]]:
    reversal = aliased(Entry)
    charged = select(func.coalesce(func.sum(Entry.amount_cents), 0)).where(
        Entry.account_id == Enrollment.account_id, Entry.key.startswith("prepay:")
    )
    by_month = select(func.coalesce(func.sum(Month.usage_cents + Month.fixed_cents), 0)).where(
        Month.account_id == Enrollment.account_id
    )
    return {
        "Entry {} is a fee that was undone, but not reversed.": select(Entry.id)
        .join(Action)
        .where(
            Action.undone_at.is_not(None),
            ~select(reversal.id).where(reversal.reverses_id == Entry.id).exists(),
        ),
        "Account id {} has prepay charges that disagree with its months.": select(
            Enrollment.account_id
        ).where(charged.scalar_subquery() != by_month.scalar_subquery()),
    }


def _missing_guards(step: Step) -> Iterator[str]:
    if is_sqlite(step.db):
        query = "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        yield from (f"SQLite reports: {r}" for r in step.db.scalars(text("PRAGMA quick_check")) if r != "ok")
    else:
        query = "SELECT tgname FROM pg_trigger WHERE tgenabled <> 'D' AND pg_table_is_visible(tgrelid)"
    triggers = set(step.db.scalars(text(query)))
    for table in APPEND_ONLY:
        if not {f"{table}_refuses_update", f"{table}_refuses_delete"} <= triggers:
            yield f"The database no longer refuses changes to {table}."
