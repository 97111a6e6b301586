"""Which meter a row is about, and its value in that meter's units."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction

from sqlalchemy import select

from portal.accounts.lookup import NumberIndex, account_numbers
from portal.accounts.tables import Account
from portal.core.errors import InvalidValue, PortalError
from portal.core.units import Unit, conversion_factor
from portal.core.wording import number
from portal.district.instance import Step
from portal.imports.columns import ACCOUNT, METER, UNIT
from portal.imports.rows import optional
from portal.imports.sheet import Sheet, SheetRow
from portal.language.dates import long_date
from portal.language.phrases import series
from portal.metering.tables import Meter

_DECIMALS_STORED = 6


class MeterFinder:
    """Loads every meter once, for a file whose rows name a meter, its account, or both."""

    def __init__(self, step: Step, sheet: Sheet) -> None:
        if not sheet.has(METER) and not sheet.has(ACCOUNT):
            raise PortalError(f"{sheet.name} needs a meter column or an account column.")
        self._column_to_ask_for = METER if sheet.has(METER) else ACCOUNT
        self._account_ids = account_numbers(step)
        self._by_account: defaultdict[int, list[Meter]] = defaultdict(list)
        self._units: dict[int, Unit] = {}
        by_number = defaultdict(list)
        query = select(Meter, Account.class_key).join(Account).order_by(Meter.id)
        for meter, class_key in step.db.execute(query):
            by_number[meter.number].append(meter)
            self._by_account[meter.account_id].append(meter)
            self._units[meter.id] = step.policy.classes[class_key].unit
        self._by_number = NumberIndex("meter", by_number.items())

    def find(self, row: SheetRow, day: date) -> Meter:
        """Return the row's meter, which must have been in service on that day."""
        numbered = optional(row, METER, self._by_number.find)
        account_id = optional(row, ACCOUNT, self._account_ids.find)
        if numbered:
            meters = _in_service(numbered, day, METER.name)
            on_the_account = [meter for meter in meters if account_id in (None, meter.account_id)]
            if not on_the_account:
                raise InvalidValue(f"is not on account {row.cell(ACCOUNT)}", METER.name)
            return on_the_account[-1]
        if account_id is None:
            raise InvalidValue("is needed", self._column_to_ask_for.name)
        meters = _in_service(self._by_account[account_id], day, ACCOUNT.name)
        if len(meters) > 1:
            numbers = series(meter.number for meter in meters)
            raise InvalidValue(f"has meters {numbers}; name one in a meter column", ACCOUNT.name)
        return meters[0]

    def unit_factor(self, row: SheetRow, meter: Meter) -> Fraction:
        """Return how many of the meter's billing units are in one of the row's units."""
        return optional(row, UNIT, lambda text: conversion_factor(text, self._units[meter.id])) or Fraction(1)

    def in_register_units(self, value: Decimal, row: SheetRow, meter: Meter) -> Decimal:
        """Convert a read. A unit and a multiplier that agree, as `100 gallons` and 100 do, count once."""
        factor = self.unit_factor(row, meter)
        if factor in (1, Fraction(meter.multiplier)):
            return value
        if meter.multiplier != 1:
            complaint = f"disagrees with meter {meter.number}'s multiplier of {number(meter.multiplier)}"
            raise InvalidValue(complaint, UNIT.name)
        return converted(value, factor)


def converted(quantity: Decimal, factor: Fraction) -> Decimal:
    """Multiply a quantity, and round it to the decimals that are stored."""
    return Decimal(round(Fraction(quantity) * factor * 10**_DECIMALS_STORED)).scaleb(-_DECIMALS_STORED)


def _in_service(meters: list[Meter], day: date, column_name: str) -> list[Meter]:
    """Return one meter for each connection. On the day of a swap, that is the later of the two."""
    by_connection = {}
    for meter in meters:
        if (meter.installed_on or date.min) <= day <= (meter.removed_on or date.max):
            by_connection[meter.account_id, meter.position] = meter
    if not by_connection:
        raise InvalidValue(f"had no meter in service on {long_date(day)}", column_name)
    return list(by_connection.values())
