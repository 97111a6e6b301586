from datetime import date, timedelta
from decimal import Decimal

import pytest

from portal.core.calendar import add_months
from portal.core.units import Unit
from portal.metering.tables import UsagePeriod
from portal.statements.usage import usage_on_bill


def period(ends_on, used, days=31, is_estimate=False):
    return UsagePeriod(
        starts_on=ends_on - timedelta(days=days),
        ends_on=ends_on,
        used=Decimal(used),
        billed=Decimal(used),
        is_estimate=is_estimate,
    )


NOVEMBER = date(2026, 11, 15)
YEAR_BEFORE = date(2025, 11, 15)


def test_there_are_thirteen_months_and_a_gap_is_not_a_zero():
    earlier = [
        period(add_months(NOVEMBER, -ago), used) for ago, used in ((13, 9), (12, 3560), (3, 0), (1, 70))
    ]
    months = usage_on_bill([period(NOVEMBER, 4000), period(NOVEMBER, 75)], earlier, Unit.GALLONS).months
    assert months[0].month == date(2025, 11, 1)
    assert [month.used for month in months] == [3560, *[None] * 8, 0, None, 70, 4075]


@pytest.mark.parametrize(
    ("own", "before", "words"),
    [
        (period(NOVEMBER, 4075), period(YEAR_BEFORE, 3560), "in November, 14% more than last year."),
        (period(NOVEMBER, 4075), period(YEAR_BEFORE, 8150), "in November, 50% less than last year."),
        (period(NOVEMBER, 4075), period(YEAR_BEFORE, 4070), "in November, about the same as last year."),
        (period(NOVEMBER, 4075), period(YEAR_BEFORE, 0), "in November."),
        (period(NOVEMBER, 4075), period(YEAR_BEFORE, 3560, is_estimate=True), "in November."),
        (period(NOVEMBER, 4075, days=61), period(YEAR_BEFORE, 3560), "from Sep 15 to Nov 15."),
    ],
)
def test_last_year_is_compared_only_where_that_is_fair(own, before, words):
    assert str(usage_on_bill([own], [before], Unit.GALLONS).in_words) == f"You used 4,075 gallons {words}"
