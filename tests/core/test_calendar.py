"""Expected dates are from a printed 2026 calendar. Chicago is UTC−6, or UTC−5 from Mar 8 to Nov 1."""

from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

import pytest

from portal.core.calendar import DAY, LAST_BUSINESS_DAY, MICROSECOND, Calendar, add_months, next_day_of_month

CHICAGO = Calendar(ZoneInfo("America/Chicago"), frozenset({date(2026, 11, 27), date(2026, 11, 30)}))
CLOSING = time(16, 30)


def local(text):
    return CHICAGO.instant(datetime.fromisoformat(text))


@pytest.mark.parametrize(
    ("written", "utc"),
    [
        ("2026-03-07T16:30", "2026-03-07T22:30"),
        ("2026-03-08T16:30", "2026-03-08T21:30"),
        ("2026-11-01T01:30", "2026-11-01T06:30"),  # The first of the two.
        ("2026-07-01T12:00-04:00", "2026-07-01T16:00"),
    ],
)
def test_a_local_time_is_one_instant(written, utc):
    assert local(written) == datetime.fromisoformat(utc).replace(tzinfo=UTC)


def test_late_evening_is_still_the_local_day():
    assert CHICAGO.day_of(datetime(2026, 2, 16, 5, 59, tzinfo=UTC)) == date(2026, 2, 15)
    assert CHICAGO.day_of(datetime(2026, 2, 16, 6, 0, tzinfo=UTC)) == date(2026, 2, 16)


@pytest.mark.parametrize(
    ("day", "next_open", "last_open"),
    [
        ("2026-02-13", "2026-02-13", "2026-02-13"),  # A Friday.
        ("2026-02-14", "2026-02-17", "2026-02-13"),  # The weekend, and then Washington's Birthday.
        ("2026-07-03", "2026-07-06", "2026-07-02"),  # July 4 is a Saturday, and is observed on Friday.
        ("2026-11-26", "2026-12-01", "2026-11-25"),  # Thanksgiving, and the district's own closures.
    ],
)
def test_the_nearest_business_day_either_way(day, next_open, last_open):
    assert str(CHICAGO.business_day_from(date.fromisoformat(day))) == next_open
    assert str(CHICAGO.business_day_from(date.fromisoformat(day), -DAY)) == last_open


@pytest.mark.parametrize(
    ("after", "day", "expected"),
    [
        ("2026-02-01T00:00", 24, "2026-02-24T16:30"),
        ("2026-02-24T16:30", 24, "2026-02-24T16:30"),
        ("2026-02-24T16:31", 24, "2026-03-24T16:30"),
        ("2026-01-31T17:00", 31, "2026-02-28T16:30"),
        ("2026-02-28T17:00", 31, "2026-03-31T16:30"),
        ("2026-12-25T09:00", 24, "2027-01-24T16:30"),
        ("2026-05-01T09:00", LAST_BUSINESS_DAY, "2026-05-29T16:30"),
        ("2026-05-30T09:00", LAST_BUSINESS_DAY, "2026-06-30T16:30"),
        ("2026-11-01T09:00", LAST_BUSINESS_DAY, "2026-11-25T16:30"),
    ],
)
def test_the_next_monthly_deadline(after, day, expected):
    assert CHICAGO.next_monthly(local(after), day, CLOSING) == local(expected)


def test_a_daily_deadline_includes_its_own_instant_and_keeps_its_hour_when_the_clocks_change():
    deadline = local("2026-03-07T16:30")
    assert CHICAGO.next_daily(deadline, CLOSING) == deadline
    assert CHICAGO.next_daily(deadline + MICROSECOND, CLOSING) == local("2026-03-08T16:30")


@pytest.mark.parametrize(
    ("day", "months", "expected"),
    [("2026-01-31", 1, "2026-02-28"), ("2028-01-31", 1, "2028-02-29"), ("2026-01-15", -13, "2024-12-15")],
)
def test_adding_months(day, months, expected):
    assert str(add_months(date.fromisoformat(day), months)) == expected


@pytest.mark.parametrize(
    ("earliest", "day", "expected"),
    [("2026-02-15", 15, "2026-02-15"), ("2026-02-16", 15, "2026-03-15"), ("2026-02-16", 30, "2026-02-28")],
)
def test_the_next_such_day_of_a_month(earliest, day, expected):
    assert str(next_day_of_month(date.fromisoformat(earliest), day)) == expected


def test_the_end_of_a_day_is_shown_as_its_last_minute():
    assert str(CHICAGO.show_deadline(CHICAGO.at(date(2026, 2, 24), time.max))) == "Feb 24, 11:59 pm"
