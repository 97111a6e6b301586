"""When returned payments make an account cash only, and until when. This needs no database."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby
from typing import NamedTuple

from portal.core.calendar import add_months
from portal.policy.payments import CashOnly


class ReturnedPayment(NamedTuple):
    payment_id: int | None
    returned_on: date


@dataclass(frozen=True)
class CashOnlyPeriod:
    ends_on: date  # The first day without it.
    returns: int  # How many brought it about.
    year: int | None = None  # The year that they were counted in. None if they came in a row.


def latest_cash_only_period(
    rules: CashOnly, payment_ids: Sequence[int], returns: Sequence[ReturnedPayment]
) -> CashOnlyPeriod | None:
    """Return the last period that these returns began, even if it has ended. Both lists are oldest first.

    A return during a period starts its months again. A payment that comes back twice counts once.
    """
    period: CashOnlyPeriod | None = None
    returned_on: dict[int | None, date] = {}
    for payment_id, day in returns:
        returned_on[payment_id] = day
        in_a_row = _returns_in_a_row(payment_ids, returned_on, payment_id)
        in_the_year = sum(1 for other_day in returned_on.values() if other_day.year == day.year)
        ends_on = add_months(day, rules.months)
        if rules.returns_in_a_row and in_a_row >= rules.returns_in_a_row:
            period = CashOnlyPeriod(ends_on, in_a_row)
        elif rules.returns_in_a_year and in_the_year >= rules.returns_in_a_year:
            period = CashOnlyPeriod(ends_on, in_the_year, day.year)
        elif period and day < period.ends_on:
            period = replace(period, ends_on=ends_on)
    return period


def _returns_in_a_row(
    payment_ids: Sequence[int], returned_ids: Collection[int | None], payment_id: int | None
) -> int:
    """Count this returned payment and the returned ones on either side of it, up to one that was good."""
    for _was_returned, neighbors in groupby(payment_ids, key=lambda other_id: other_id in returned_ids):
        run = list(neighbors)
        if payment_id in run:
            return len(run)
    return 1
