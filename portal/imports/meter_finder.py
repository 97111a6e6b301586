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
from portal.imports.rows import optional
from portal.imports.sheet import Sheet, SheetRow
from portal.language.dates import long_date
from portal.language.phrases import series
from portal.metering.tables import Meter


class MeterFinder:
    def __init__(self, step: Step, sheet: Sheet) -> None:
        if not {"meter", "account"} & sheet.columns.keys():
            raise PortalError(f"{sheet.name} needs a meter column or an account column.")
        self._accounts = account_numbers(step)
        self._by_account: defaultdict[int, list[Meter]] = defaultdict(list)
        self._units: dict[int, Unit] = {}
        by_number = defaultdict(list)
        for meter, class_key in step.db.execute(
            select(Meter, Account.class_key).join(Account).order_by(Meter.id)
        ):
            by_number[meter.number].append(meter)
            self._by_account[meter.account_id].append(meter)
            self._units[meter.id] = step.policy.classes[class_key].unit
        self._meters = NumberIndex("meter", by_number.items())
        self._first_column = "meter" if "meter" in sheet.columns else "account"

    def unit_of(self, meter: Meter) -> Unit:
        return self._units[meter.id]

    def find(self, row: SheetRow, day: date) -> Meter:
        numbered = optional(row, "meter", self._meters.find)
        account_id = optional(row, "account", self._accounts.find)
        if numbered is None and account_id is None:
            raise InvalidValue("is needed", self._first_column)
        column = "meter" if numbered else "account"
        meters = numbered or self._by_account[account_id or 0]
        # On the day of a swap both are in service; the later of the two stands for their connection.
        in_service = {
            (meter.account_id, meter.position): meter
            for meter in meters
            if (meter.installed_on or date.min) <= day <= (meter.removed_on or date.max)
        }
        found = [meter for meter in in_service.values() if account_id in (None, meter.account_id)]
        if not in_service:
            raise InvalidValue(f"had no meter in service on {long_date(day)}", column)
        if not found:
            raise InvalidValue(f"is not on account {row.cells['account']}", "meter")
        if len(found) > 1 and not numbered:
            raise InvalidValue(
                f"has meters {series(m.number for m in found)}; name one in a meter column", column
            )
        return found[-1]


def in_register_units(value: Decimal, row: SheetRow, meter: Meter, unit: Unit) -> Decimal:
    """A unit column and a multiplier can say the same thing, as `100 gallons` and 100 do. It counts once."""
    factor = optional(row, "unit", lambda text: conversion_factor(text, unit)) or Fraction(1)
    if factor in (1, Fraction(meter.multiplier)):
        return value
    if meter.multiplier != 1:
        raise InvalidValue(
            f"disagrees with meter {meter.number}'s multiplier of {number(meter.multiplier)}", "unit"
        )
    return Decimal(round(Fraction(value) * factor * 10**6)).scaleb(-6)
