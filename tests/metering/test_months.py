"""Averages and counts over periods of odd lengths. The figures were worked out apart from the code."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from portal import load_policy
from portal.accounts.tables import Account, Occupancy
from portal.billing.upgrades import months_over_the_limit
from portal.billing.winter import winter_average, winter_charge_in
from portal.metering.history import baseline, usage_a_year_before
from portal.metering.usage import NewPeriod
from portal.policy.model import Reads

WINTER = winter_charge_in(load_policy("security").classes["residential"].rates[0])
UPGRADE = load_policy("tri-county").classes["residential"].upgrade


def periods(first_day, *ends):
    """Each is its last day, its usage and its months."""
    made = []
    start = date.fromisoformat(first_day)
    for day, used, months in ends:
        end = date.fromisoformat(day)
        made.append(NewPeriod(1, 1, start, end, Decimal(used), Decimal(used), months=Fraction(months)))
        start = end
    return made


SPLIT_WINTER = periods(
    "2025-11-19",
    ("2025-12-19", 9000, 1),
    ("2026-01-05", 5000, 1),
    ("2026-01-19", 4000, 1),
    ("2026-02-19", 9000, 1),
)


@pytest.mark.parametrize(
    ("history", "average"),
    [
        (SPLIT_WINTER, 9000),
        (SPLIT_WINTER[:3], None),  # Three periods, but two months.
        (periods("2025-11-19", ("2025-12-19", 3000, 1), ("2026-02-19", 12_000, 2)), 5000),
        (
            periods("2025-10-19", ("2025-12-19", 16_000, 2), ("2026-02-19", 4000, 2)),
            4000,
        ),  # November's is not.
        (periods("2025-11-19", ("2026-01-19", 6000, 2), ("2026-03-19", 12_000, 2)), 4000),  # Nor is March's.
    ],
)
def test_the_winter_average_is_of_its_months(history, average):
    assert winter_average(history, WINTER, date(2026, 3, 19)) == average


@pytest.mark.parametrize(("moved_in", "average"), [("2025-11-20", 9000), ("2026-01-05", None)])
def test_a_winter_counts_only_if_all_of_it_was_the_occupants(moved_in, average):
    occupant = Occupancy(starts_on=date.fromisoformat(moved_in))
    assert winter_average(SPLIT_WINTER, WINTER, date(2026, 3, 19), occupant) == average


def test_the_baseline_is_a_months_usage_times_the_length():
    history = periods("2026-01-15", ("2026-02-15", 4000, 1), ("2026-04-15", 11_000, 2))
    assert [baseline(history, Reads(), Fraction(months)) for months in (1, 2)] == [5000, 10_000]
    assert baseline(SPLIT_WINTER, Reads(), Fraction(1)) == 9000
    assert baseline(periods("2026-01-01", ("2026-01-20", 5, "5/8")), Reads(), Fraction(1)) == 8


def test_last_years_usage_is_of_the_same_months():
    *earlier, leak = periods(
        "2025-01-15",
        ("2025-02-15", 3000, 1),
        ("2025-04-15", 10_000, 2),
        ("2026-01-15", 0, 9),
        ("2026-03-15", 1, 2),
    )
    assert usage_a_year_before(leak, earlier) == 8000


@pytest.mark.parametrize(
    ("ends", "months"),
    [
        ([("2026-03-15", 54_000, 2), ("2026-05-15", 54_000, 2), ("2026-07-15", 54_000, 2)], []),
        ([("2026-03-15", 100_000, 2)], []),
        ([("2026-03-15", 100_002, 2), ("2026-04-15", 50_001, 1)], [2, 3, 4]),
        ([("2026-02-15", 40_000, 1), ("2026-02-27", 15_000, 1)], []),  # A final read: 55,000 in 43 days.
        ([("2026-02-03", 35_000, 1), ("2026-02-15", 20_000, 1)], [2]),  # 55,000 in 31.
    ],
)
def test_the_months_that_count_toward_an_upgrade(ends, months):
    history = periods("2026-01-15", *ends)
    over = months_over_the_limit(UPGRADE, Account(), history, history[-1].ends_on, None)
    assert [month.month for month in over] == months
