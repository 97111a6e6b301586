"""One bill, arranged for templates/parts/bill.html, which both the member and the office see."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from portal.accounts.tables import Account, Occupancy
from portal.billing.statement import charges_since_last_bill, statement_of
from portal.billing.tables import Bill
from portal.billing.wording import describe_period
from portal.core.money import dollars
from portal.core.units import Unit
from portal.core.wording import number
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.language.phrases import Phrase, Words, joined, phrase, phrase_for, policy_label
from portal.ledger.values import EntryValue
from portal.messaging.notices import legal_notices
from portal.messaging.tables import Notice
from portal.metering.tables import Span, UsagePeriod
from portal.web.tags import Tag, Tone

_PLACES = 6


class Figure(NamedTuple):
    label: Phrase
    value: Words
    is_total: bool = False


class MeterReads(NamedTuple):
    meter_number: str
    figures: list[Figure]


class PeriodView(NamedTuple):
    meters: list[MeterReads]
    billed: list[Figure]  # Empty where one meter's usage was billed just as it was read.
    is_estimate: bool


class Cancellation(NamedTuple):
    at: datetime
    reason: Phrase


@dataclass(frozen=True)
class BillView:
    bill: Bill
    account: Account
    reader: Occupancy | None  # Whose copy it is.
    unpaid_cents: int
    cancellation: Cancellation | None
    periods: list[PeriodView]
    other_charges: list[EntryValue]  # Posted since the bill before.
    legal_notices: list[Notice]

    @property
    def account_and_class(self) -> Phrase:
        return joined(", ", [self.account.number, policy_label(self.bill.class_name)])

    @property
    def service_period(self) -> Phrase:
        return describe_period(self.bill)

    @property
    def status(self) -> Tag:
        if self.cancellation:
            return Tag(phrase_for("bill", "Canceled"), Tone.BAD)
        if not self.unpaid_cents:
            return Tag(phrase_for("bill", "Paid"), Tone.GOOD)
        if self.unpaid_cents == self.bill.total_cents:
            return Tag(phrase_for("bill", "Unpaid"), Tone.WARN)
        return Tag(phrase("%(amount)s unpaid", amount=dollars(self.unpaid_cents)), Tone.WARN)


def view_bill(step: Step, bill: Bill, reader: Occupancy | None, *, is_for_staff: bool = False) -> BillView:
    """Arrange the reader's copy. Staff see the whole account's history on it, and a member only their own."""
    account = step.db.get_one(Account, bill.account_id)
    statement = statement_of(step, account.id, None if is_for_staff else reader)
    reversal = statement.cancellation_of(bill)
    service = step.policy.classes[account.class_key].service
    return BillView(
        bill=bill,
        account=account,
        reader=reader,
        unpaid_cents=statement.open_items.unpaid_of(bill.entry_id),
        cancellation=Cancellation(reversal.effective_at, reversal.reason) if reversal else None,
        periods=[_view_period(period, bill.unit) for period in bill.periods],
        other_charges=charges_since_last_bill(statement, bill),
        legal_notices=legal_notices(step, bill.entry.recorded_at, service),
    )


def _view_period(period: UsagePeriod, unit: Unit) -> PeriodView:
    meters = [MeterReads(span.meter_number, _read_figures(span, unit)) for span in period.spans]
    needs_explaining = len(period.spans) > 1 or period.billed != period.used
    return PeriodView(meters, _billed_figures(period, unit) if needs_explaining else [], period.is_estimate)


def _read_figures(span: Span, unit: Unit) -> list[Figure]:
    if span.to_estimate:
        later = phrase("Estimated for %(date)s", date=long_date(span.to_date))
    else:
        later = phrase("Read on %(date)s", date=long_date(span.to_date))
    if span.from_estimate:
        earlier = phrase("Less the estimate for %(date)s", date=long_date(span.from_date))
    else:
        earlier = phrase("Less the read on %(date)s", date=long_date(span.from_date))
    figures = [
        Figure(later, number(span.to_register, _PLACES)),
        Figure(earlier, number(span.from_register, _PLACES)),
    ]
    full_turn = span.rolled_over_at or 0
    if full_turn > 0:
        figures.append(Figure(phrase("Plus one full turn, as the dials passed zero"), number(full_turn)))
    elif full_turn < 0:
        figures.append(
            Figure(phrase("Less one full turn, as only the estimate passed zero"), number(-full_turn))
        )
    figures.append(Figure(phrase("Meter constant (multiplier)"), number(span.multiplier, _PLACES)))
    figures.append(_total(phrase_for("usage", "Used"), span.used, unit))
    return figures


def _billed_figures(period: UsagePeriod, unit: Unit) -> list[Figure]:
    figures = []
    if period.carried_in:
        figures.append(Figure(phrase("Carried from the last bill"), number(period.carried_in, _PLACES)))
    if period.moved_back > 0:
        figures.append(Figure(phrase("Moved to the estimated days"), number(period.moved_back, _PLACES)))
    elif period.moved_back < 0:
        figures.append(
            Figure(phrase("Moved here from the estimated days"), number(-period.moved_back, _PLACES))
        )
    if period.carried_out:
        figures.append(Figure(phrase("Carried to the next bill"), number(period.carried_out, _PLACES)))
    figures.append(_total(phrase_for("usage", "Billed"), period.billed, unit))
    return figures


def _total(label: Phrase, usage: Decimal, unit: Unit) -> Figure:
    return Figure(label, joined(" ", [number(usage, _PLACES), unit.label]), is_total=True)
