"""Prices one charge of a tariff, and says how.

The arithmetic is in fractions. A prorated amount such as $95 × 15 / 30.4 lands exactly on half a cent,
and a decimal that had been cut short on the way would round it the wrong way.
"""

from calendar import month_name
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from portal.core.errors import InvalidValue
from portal.core.money import dollars, to_cents
from portal.core.units import Unit, conversion_factor, show_meter_size
from portal.core.wording import count, number, plain_number
from portal.language.phrases import series
from portal.policy.describe import unit_price
from portal.policy.tariff import (
    FROM_THE_PERIOD,
    Bands,
    Blocks,
    Capacity,
    Charge,
    Fixed,
    Owrs,
    WinterAverage,
    Yearly,
)
from portal.rating.owrs import price_tariff
from portal.rating.service import Service


@dataclass(frozen=True)
class Basis:
    """What the charges of one period are worked out from."""

    service: Service
    usage: Fraction
    unit: Unit
    months: Fraction  # What monthly amounts and block sizes are multiplied by,
    months_working: str  # and that factor in words; empty for one month.
    yearly_month: int | None
    days: int | None
    month: int


class Priced(NamedTuple):
    description: str
    working: str
    amount: Fraction


class _Scaled(NamedTuple):
    lower: Fraction
    upper: Fraction
    rate: Fraction
    description: str
    working: str
    whole: Priced | None  # For usage that fills it. The last block has no end.


@dataclass(frozen=True, eq=False)
class _Same:
    """Lets a charge be a cache's key, as the very same object."""

    charge: Blocks

    def __hash__(self) -> int:
        return id(self.charge)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.charge is self.charge


def price_charge(charge: Charge, basis: Basis) -> Iterator[Priced]:
    match charge:
        case Fixed():
            cents, reason = monthly_cents(charge, basis.service)
            yield _monthly(charge.label, cents, basis, reason)
        case Blocks():
            yield from _blocks(charge, basis)
        case Bands():
            yield from _bands(charge, basis)
        case Capacity():
            yield from _capacity(charge, basis)
        case Yearly() if charge.month == basis.yearly_month:
            working = f"{dollars(charge.amount)} once a year, in {month_name[charge.month]}"
            yield Priced(charge.label, working, Fraction(charge.amount, 100))
        case Owrs():
            yield from _by_tariff(charge, basis)
        case WinterAverage():
            yield _winter_average(charge, basis)


def monthly_cents(charge: Fixed, service: Service) -> tuple[Fraction, str]:
    """One month of a fixed charge, and the reason for it where it depends on the meter."""
    if charge.amount is not None:
        return Fraction(charge.amount), ""
    prices, sizes = charge.by_meter_size, service.meter_sizes
    priced = series((show_meter_size(size) for size in sorted(prices)))
    if not sizes:
        raise InvalidValue(f"is needed for this class; the policy prices {priced}", "meter_size")
    meters = series(f"{show_meter_size(size)}-inch" for size in sizes)
    if len(sizes) == 1 and sizes[0] in prices:
        return Fraction(prices[sizes[0]]), f" for a {meters} meter"
    area = sum(size * size for size in sizes)
    for small, large in pairwise(sorted(prices)):
        if len(sizes) > 1 and small**2 <= area <= large**2:
            share = (area - small**2) / (large**2 - small**2)
            if charge.combined_meters == "next_size" and share:
                share = Fraction(1)
            low, high = prices[small], prices[large]
            return low + share * (high - low), (
                f" for combined {meters} meters (by area, {number(share * 100)}% of the way from "
                f"{show_meter_size(small)}-inch at {dollars(low)} to "
                f"{show_meter_size(large)}-inch at {dollars(high)})"
            )
    raise InvalidValue(f"has no price in this policy, which prices {priced}", "meter_size")


def _monthly(label: str, cents: Fraction, basis: Basis, reason: str = "") -> Priced:
    amount = cents / 100
    working = f"{dollars(to_cents(amount))} a month{reason}{basis.months_working}"
    return Priced(label, working, amount * basis.months if basis.months_working else amount)


def _metered(label: str, usage: Fraction, price: Decimal, per: Decimal, unit: str, note: str = "") -> Priced:
    working = f"{number(usage)} {unit} × {unit_price(price, per, unit)}{note}"
    return Priced(label, working, usage * Fraction(price) / Fraction(per))


def _blocks(charge: Blocks, basis: Basis) -> Iterator[Priced]:
    for block in _scaled_blocks(_Same(charge), basis.unit, basis.months, basis.months_working):
        if block.whole and basis.usage >= block.upper:
            yield block.whole
        else:
            if used := basis.usage - block.lower:
                yield Priced(block.description, f"{number(used)} {block.working}", used * block.rate)
            return


@lru_cache(maxsize=512)
def _scaled_blocks(of: _Same, unit: str, months: Fraction, months_working: str) -> list[_Scaled]:
    """All that does not depend on the usage, worked out once."""
    charge, lower, scaled = of.charge, Fraction(0), []
    for block in charge.blocks:
        upper, span, note = lower, f", over {number(lower)} {unit}" if lower else "", ""
        if block.up_to is not None:
            upper = Fraction(block.up_to) * months
            span = f", {f'{number(lower)} to' if lower else 'first'} {number(upper)} {unit}"
            if months_working:
                note = f" (this block ends at {number(block.up_to)} {unit} a month{months_working})"
        words, rate = charge.label + span, Fraction(block.price) / Fraction(charge.per)
        whole = _metered(words, upper - lower, block.price, charge.per, unit, note) if block.up_to else None
        scaled.append(
            _Scaled(
                lower,
                upper,
                rate,
                words,
                f"{unit} × {unit_price(block.price, charge.per, unit)}{note}",
                whole,
            )
        )
        lower = upper
    return scaled


def _bands(charge: Bands, basis: Basis) -> Iterator[Priced]:
    band = next(b for b in charge.bands if b.up_to is None or basis.usage <= Fraction(b.up_to) * basis.months)
    limits = [b.up_to for b in charge.bands[: charge.bands.index(band)] if b.up_to]
    ends = [f"over {number(limits[-1])}"] if limits else []
    ends += [f"up to {number(band.up_to)}"] if band.up_to else []
    reason = f" for usage {' and '.join(ends)} {basis.unit}" if ends else ""
    yield _monthly(charge.minimum_label, Fraction(band.minimum), basis, reason)
    if basis.usage:
        yield _metered(charge.label, basis.usage, band.price, charge.per, basis.unit)


def _capacity(charge: Capacity, basis: Basis) -> Iterator[Priced]:
    units = basis.service.capacity_units
    if units < 1 or units % Fraction(charge.unit_step):
        raise InvalidValue(f"must be 1 or more, in steps of {number(charge.unit_step)}", "capacity_units")
    allowed = units * Fraction(charge.allowance) * basis.months
    if basis.usage <= allowed:
        return
    if charge.fee:
        working = (
            f"{dollars(charge.fee)} for using more than {number(allowed)} {basis.unit} "
            f"(capacity of {number(units)} × {number(charge.allowance)}{basis.months_working})"
        )
        yield Priced(f"{charge.label} fee", working, Fraction(charge.fee, 100))
    label = f"{charge.label}, over {number(allowed)} {basis.unit}"
    yield _metered(label, basis.usage - allowed, charge.price, charge.per, basis.unit)


def _winter_average(charge: WinterAverage, basis: Basis) -> Priced:
    average = basis.service.sewer_average
    note = f" (your average for {series(month_name[month] for month in charge.months)})"
    if average is None:
        average, note = Fraction(charge.until_known), " (the standard amount until you have a winter average)"
    month = _metered(charge.label, average, charge.price, charge.per, basis.unit, note + basis.months_working)
    return month._replace(amount=month.amount * basis.months)


def _by_tariff(charge: Owrs, basis: Basis) -> Iterator[Priced]:
    """A period of another length than the tariff's is priced as the tariff's, at the same daily
    use, and scaled.
    """
    share = basis.months / charge.months
    days, month = plain_number((basis.days or 30 * basis.months) / share), str(basis.month)
    inputs = dict(zip(FROM_THE_PERIOD, (days, month, month), strict=True))
    inputs = (
        {name: text for name, text in inputs.items() if name not in charge.fields}
        | charge.inputs
        | dict(basis.service.inputs)
    )
    if basis.service.meter_sizes:
        inputs["meter_size"] = "+".join(map(show_meter_size, basis.service.meter_sizes))
    usage = basis.usage / conversion_factor(charge.unit, basis.unit) / share
    note = f", for {count(charge.months, 'month')} at this rate of use, × {number(share, 4)}" * (share != 1)
    for description, working, amount in price_tariff(charge.fields, usage, charge.unit, inputs):
        yield Priced(description, working + note, amount * share)
