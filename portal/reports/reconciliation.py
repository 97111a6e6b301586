"""Sets the payment service's books against the ledger, for a range of days."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import func, select
from sqlalchemy.orm import selectinload

from portal.accounts.lookup import batches
from portal.accounts.tables import Account
from portal.core.calendar import DAY, MICROSECOND
from portal.core.errors import InvalidValue
from portal.core.money import dollars, plain_dollars
from portal.district.instance import Step
from portal.ledger import books
from portal.ledger.tables import Entry, Posting
from portal.payments.online.attempts import UNSETTLED
from portal.payments.online.provider_books import both_sides, copied_through
from portal.payments.tables import Attempt, PaymentReversal, Payout, ProviderLine

KINDS = {
    "payment": "Payments",
    "refund": "Refunds and voids",
    "return": "Returns and chargebacks",
    "other": "Anything else",
}


@dataclass(frozen=True)
class Difference:
    reference: str
    words: str
    cents: int = 0  # What Stripe has, less what the ledger has.
    account: Account | None = None


@dataclass(frozen=True)
class PayoutSum:
    payout: Payout
    gross_cents: int
    fee_cents: int


@dataclass(frozen=True)
class Reconciliation:
    first_day: date
    last_day: date
    copied_through: datetime | None
    theirs: Counter[str]  # By the keys of KINDS, convenience fees included.
    ours: Counter[str]
    provider_fee_cents: int
    convenience_fee_cents: int
    unpaid_out_cents: int  # Of these days' lines, net, what no payout has carried yet.
    payouts: Sequence[PayoutSum]
    timing: Sequence[Difference]  # Payments that agree, but not within these days.
    differences: Sequence[Difference]


def reconcile(step: Step, first_day: date, last_day: date) -> Reconciliation:
    """Both sides stop at the last copy of the provider's books, so newer payments raise no alarm."""
    if last_day < first_day:
        raise InvalidValue("cannot be before the first day", "last_day")
    through, start = copied_through(step), step.calendar.at(first_day)
    end = min(step.calendar.at(last_day + DAY) - MICROSECOND, through or step.now)
    lines = step.db.scalars(
        select(ProviderLine).where(ProviderLine.created_at.between(start, end), ProviderLine.kind != "payout")
    ).all()
    theirs, ours, gaps = Counter[str](), Counter[str](), Counter[str]()
    differences = []
    for line in (each for each in lines if each.kind != "fee"):
        theirs[line.kind] += line.amount_cents
        if line.payment_id:
            gaps[line.payment_id] += line.amount_cents
        elif line.amount_cents:
            differences.append(
                Difference(
                    line.id,
                    f"Stripe has a line that belongs to no payment: {line.description}.",
                    line.amount_cents,
                )
            )
    convenience = 0
    for entry, kind, payment_id in _posted(step, start, end):
        sides = {side.book: side.amount_cents for side in entry.postings}
        ours[kind] += sides[books.CARD_CLEARING]
        gaps[payment_id] -= sides[books.CARD_CLEARING]
        convenience -= sides.get(books.CONVENIENCE_FEES, 0)
    timing, unexplained = _explain(step, gaps, through)
    payouts = _payouts(step, first_day, last_day)
    return Reconciliation(
        first_day,
        last_day,
        through,
        theirs,
        ours,
        provider_fee_cents=sum(each.fee_cents - each.amount_cents * (each.kind == "fee") for each in lines),
        convenience_fee_cents=convenience,
        unpaid_out_cents=sum(each.amount_cents - each.fee_cents for each in lines if not each.payout_id),
        payouts=payouts,
        timing=timing,
        differences=[*unexplained, *differences, *_payout_faults(payouts), *loose_ends(step, start, end)],
    )


def loose_ends(step: Step, start: datetime, end: datetime) -> Iterator[Difference]:
    """What needs a person's eye, though the figures may agree."""
    for attempt in step.db.scalars(select(Attempt).where(Attempt.status.in_(UNSETTLED), Attempt.error != "")):
        words = (
            f"Stripe has not said what became of a payment of {dollars(attempt.total_cents)}. {attempt.error}"
        )
        yield Difference(attempt.receipt_number, words, account=attempt.account)
    is_odd = (
        (PaymentReversal.status == "failed")
        | (PaymentReversal.breaks_policy != "")
        | ((PaymentReversal.kind != "return") & (PaymentReversal.restored_cents > 0))
    )
    query = (
        select(PaymentReversal, Account)
        .join(Account)
        .where(
            (PaymentReversal.status == "unknown") | (is_odd & PaymentReversal.created_at.between(start, end))
        )
    )
    for takeback, account in step.db.execute(query.order_by(PaymentReversal.id)):
        fate = {
            "unknown": "is not confirmed by Stripe yet.",
            "failed": "was not made. Stripe did not take it.",
        }.get(takeback.status)
        fate = fate or (
            "did not reach the payer, and is back on the account."
            if takeback.restored_cents
            else f"was made in Stripe's dashboard. {takeback.breaks_policy}"
        )
        yield Difference(
            takeback.payment.reference if takeback.payment else "",
            f"A refund of {dollars(takeback.total_cents)} {fate}",
            account=account,
        )


def reconciliation_rows(report: Reconciliation) -> Iterator[Sequence[str]]:
    yield "section", "item", "account", "stripe", "ledger", "difference", "note"

    def row(section: str, item: str, theirs: int, ours: int, note: str = "") -> Sequence[str]:
        return section, item, "", *map(plain_dollars, (theirs, ours, theirs - ours)), note

    for kind, name in KINDS.items():
        yield row("total", name, report.theirs[kind], report.ours[kind])
    yield row(
        "fees",
        "Fees",
        report.provider_fee_cents,
        report.convenience_fee_cents,
        "Stripe's fees, against the convenience fees",
    )
    for each in report.payouts:
        sent, parts = each.payout, f"{dollars(each.gross_cents)} less {dollars(each.fee_cents)} in fees"
        note = f"{sent.arrives_on}, {sent.status}" + (f", {parts}" if sent.is_itemised else "")
        yield "payout", sent.id, "", plain_dollars(sent.amount_cents), "", "", note
    for section, items in (("timing", report.timing), ("difference", report.differences)):
        for item in items:
            yield (
                section,
                item.reference,
                item.account.number if item.account else "",
                "",
                "",
                plain_dollars(item.cents),
                item.words,
            )


def _posted(step: Step, start: datetime, end: datetime) -> Iterator[tuple[Entry, str, str]]:
    """The ledger's entries at the provider, each with its kind and the provider's id for its payment."""
    query = (
        select(Entry)
        .join(Posting)
        .where(Posting.book == books.CARD_CLEARING, Entry.recorded_at.between(start, end))
    )
    for entries in batches(step.db.scalars(query.options(selectinload(Entry.postings))).all()):
        numbers = [int(each.reference[1:]) for each in entries if each.reference]
        ids = {
            each.receipt_number: each.provider_payment_id
            for each in step.db.scalars(select(Attempt).where(Attempt.id.in_(numbers)))
        }
        named = {each.id: int(each.key.split(":")[1]) for each in entries if each.key.startswith("restored:")}
        related = [each.id for each in entries] + [each.reverses_id for each in entries if each.reverses_id]
        takebacks = step.db.scalars(
            select(PaymentReversal).where(
                PaymentReversal.entry_id.in_(related) | PaymentReversal.id.in_(named.values())
            )
        ).all()
        by_entry, by_id = {each.entry_id: each for each in takebacks}, {each.id: each for each in takebacks}
        for entry in entries:
            takeback = (
                by_entry.get(entry.id)
                or by_id.get(named.get(entry.id, 0))
                or by_entry.get(entry.reverses_id or 0)
            )
            # A payment that was moved, or never presented, nets to nothing among the payments.
            kind = (
                {"void": "refund", "lapse": "payment"}.get(takeback.kind, takeback.kind)
                if takeback
                else "payment"
            )
            yield entry, kind, ids.get(entry.reference) or entry.reference or entry.key


def _explain(
    step: Step, gaps: Counter[str], through: datetime | None
) -> tuple[list[Difference], list[Difference]]:
    """Every cent by which the totals differ is in one of the two lists."""
    timing, differences = [], []
    is_newer = Entry.recorded_at > (through or step.now)
    posted_since = set(
        step.db.scalars(
            select(Entry.reference).join(Posting).where(is_newer, Posting.book == books.CARD_CLEARING)
        )
    )
    for payment_id, (attempt, theirs, ours) in both_sides(step, gaps).items():
        reference, account = (attempt.receipt_number, attempt.account) if attempt else (payment_id, None)
        is_pending = (
            attempt is not None and attempt.status == "pending" and theirs in (0, attempt.total_cents)
        )
        if theirs == ours or is_pending or reference in posted_since:
            words = (
                "A bank payment that is still processing."
                if is_pending
                else "Stripe and the ledger have it on different days."
            )
            timing += [Difference(reference, words, gaps[payment_id], account)] if gaps[payment_id] else []
        elif attempt is None and theirs:
            words = f"Stripe has a payment that the portal does not know. {dollars(theirs)} is left of it."
            differences.append(Difference(reference, words, gaps[payment_id]))
        else:
            words = f"Stripe has {dollars(theirs)} of this payment, and the ledger has {dollars(ours)}."
            differences.append(Difference(reference, words, gaps[payment_id], account))
    return timing, differences


def _payouts(step: Step, first_day: date, last_day: date) -> list[PayoutSum]:
    sums = (
        func.coalesce(func.sum(column), 0) for column in (ProviderLine.amount_cents, ProviderLine.fee_cents)
    )
    query = select(Payout, *sums).outerjoin(ProviderLine, ProviderLine.payout_id == Payout.id)
    query = (
        query.where(Payout.arrives_on.between(first_day, last_day))
        .group_by(Payout.id)
        .order_by(Payout.arrives_on, Payout.id)
    )
    return [PayoutSum(row[0], int(row[1]), int(row[2])) for row in step.db.execute(query)]


def _payout_faults(payouts: Sequence[PayoutSum]) -> Iterator[Difference]:
    for each in payouts:
        sent, net = each.payout, each.gross_cents - each.fee_cents
        if sent.status in ("failed", "canceled"):
            yield Difference(sent.id, f"A payout of {dollars(sent.amount_cents)} did not reach the bank.")
        elif sent.is_itemised and net != sent.amount_cents:
            yield Difference(
                sent.id,
                f"A payout of {dollars(sent.amount_cents)} carried lines that come to {dollars(net)}.",
            )
