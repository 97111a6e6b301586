from decimal import Decimal

import pytest
from sqlalchemy import select

from portal.metering.tables import Interval


def started(utility):
    utility.start(at="2026-11-03T09:00").add_account(meter="M1", multiplier=100)
    return utility


def stored(utility):
    with utility.district.read() as step:
        intervals = step.db.scalars(select(Interval).order_by(Interval.starts_at))
        return [(f"{each.starts_at:%d %H:%M}", f"{each.ends_at:%d %H:%M}", each.used) for each in intervals]


@pytest.mark.parametrize(
    "text",
    [
        "meter,start,usage\nM1,2026-11-01 01:00,5\nM1,2026-11-01 01:00,7\nM1,2026-11-01 02:00,0",
        "meter,start,minutes,usage,unit\nM1,2026-11-01T06:00Z,60,.005,kgal\nM1,2026-11-01T07:00Z,60,7,gal\n"
        "M1,2026-11-01T02:00-06:00,60,0,",
        "Account;Date;Time;Consumption\n1;11/1/2026;1:00 AM;5\n1;11/1/2026;1:00 AM;7\n1;11/1/2026;2:00 AM;0",
        "meter,start,end,usage\nM1,2026-11-01 01:00,2026-11-01 "
        "01:00,5\nM1,2026-11-01 01:00,2026-11-01 02:00,7\n"
        "M1,2026-11-01 02:00,2026-11-01 03:00,0",
    ],
)
def test_the_hour_that_comes_twice_is_two_hours_however_it_is_written(sqlite_utility, text):
    started(sqlite_utility).load("intervals", text)
    assert stored(sqlite_utility) == [
        ("01 06:00", "01 07:00", 5),
        ("01 07:00", "01 08:00", 7),
        ("01 08:00", "01 09:00", 0),
    ]


def test_a_date_is_a_whole_local_day_and_a_newer_file_replaces_what_it_overlaps(utility):
    started(utility).load("intervals", "meter,date,usage\nM1,2026-10-31,90\nM1,2026-11-01,100.5")
    assert stored(utility)[1] == ("01 05:00", "02 06:00", Decimal("100.5"))
    answer = utility.load(
        "intervals", "meter,start,minutes,usage\nM1,2026-10-31 00:00,1440,90\nM1,2026-11-01 12:00,60,3"
    )
    assert "Imported 1 interval" in answer
    assert "replaced 1 interval" in answer
    assert [used for *_, used in stored(utility)] == [90, 3]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("M1,2026-11-04 00:00,,1", "row 3, column start: '2026-11-04 00:00' is in the future"),
        ("M1,2026-03-08 02:30,,1", "the hour that daylight saving skips"),
        ("M1,2026-10-01 00:00,60,2", "differs from row 2"),
        ("M1,2026-10-01 00:30,60,1", "overlaps row 3"),
        ("M1,2026-10-02 00:00,0,1", "column minutes"),
        ("M1,2026-10-02 00:00,,-1", "cannot be negative"),
        ("M1,2026-11-02 00:00,9000,1", "ends in the future"),
        ("M9,2026-10-02 00:00,,1", "is not a known meter"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_kept(sqlite_utility, row, cause):
    text = f"meter,start,minutes,usage\nM1,2026-10-01 00:00,60,1\n{row}"
    assert cause in started(sqlite_utility).refuse_file("intervals", text)
    assert stored(sqlite_utility) == []


def test_a_meter_whose_only_row_is_bad_gets_the_same_message(sqlite_utility):
    assert "row 2, column minutes" in started(sqlite_utility).refuse_file(
        "intervals", "meter,start,minutes,usage\nM1,2026-10-01,0,1"
    )
