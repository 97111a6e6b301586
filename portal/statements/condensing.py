"""Fits a bill's summary and its charges into the few rows of a postcard. Every amount stays in the sum."""

from collections.abc import Callable, Iterator, Sequence

from portal.language.phrases import Phrase, phrase
from portal.rating.enums import LineKind
from portal.statements.enums import RowKind
from portal.statements.summary import SummaryRow, in_reading_order
from portal.statements.values import BillStatement, ServiceCharges, Sum

ChargeRows = Callable[[ServiceCharges], Iterator[SummaryRow]]


def condensed(statement: BillStatement, most_rows: int) -> list[Sum]:
    """Give up as little as it takes: first the tiers of usage, then single fees, and last single charges.

    A fixed charge, such as one for trash, outlasts the tiers. A service or a tax that has a book of its
    own always keeps its row, so the result can still be longer than `most_rows`.
    """
    attempts = [
        _with_charges(statement, _each_charge),
        _with_charges(statement, _with_usage_combined),
        [_with_activity_combined(part) for part in _with_charges(statement, _with_usage_combined)],
        [_with_activity_combined(part) for part in statement.sums],
    ]
    for sums in attempts:
        if sum(len(part.rows) + 1 for part in sums) <= most_rows:
            return sums
    return attempts[-1]


def _with_charges(statement: BillStatement, rows_of: ChargeRows) -> list[Sum]:
    """List the charges in place of each service's total."""
    first, *rest = statement.sums
    rows = [row for row in first.rows if row.kind != RowKind.NEW_CHARGES]
    for service in statement.services:
        rows += rows_of(service)
    return [first._replace(rows=in_reading_order(rows)), *rest]


def _each_charge(service: ServiceCharges) -> Iterator[SummaryRow]:
    for charge in service.charges:
        yield SummaryRow(RowKind.NEW_CHARGES, charge.description, charge.cents)


def _with_usage_combined(service: ServiceCharges) -> Iterator[SummaryRow]:
    tiers = [charge for charge in service.charges if charge.kind == LineKind.USAGE]
    if len(tiers) < 2:
        yield from _each_charge(service)
        return
    for charge in service.charges:
        if charge is tiers[0]:
            label = phrase("%(service)s usage", service=service.name)
            yield SummaryRow(RowKind.NEW_CHARGES, label, sum(tier.cents for tier in tiers))
        elif charge.kind != LineKind.USAGE:
            yield SummaryRow(RowKind.NEW_CHARGES, charge.description, charge.cents)


def _with_activity_combined(part: Sum) -> Sum:
    rows = _combined(part.rows, RowKind.PAYMENT, phrase("Payments, thank you"))
    rows = _combined(rows, RowKind.FEE_OR_CREDIT, phrase("Fees and credits"))
    return part._replace(rows=rows)


def _combined(rows: Sequence[SummaryRow], kind: RowKind, label: Phrase) -> Sequence[SummaryRow]:
    alike = [row for row in rows if row.kind == kind]
    if len(alike) < 2:
        return rows
    others = [row for row in rows if row.kind != kind]
    return in_reading_order([*others, SummaryRow(kind, label, sum(row.cents for row in alike))])
