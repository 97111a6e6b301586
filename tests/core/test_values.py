from datetime import date, time
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.core.calendar import Calendar, add_months
from portal.core.contacts import parse_phone
from portal.core.errors import InvalidValue
from portal.core.money import dollars, plain_dollars, to_cents
from portal.core.parsing import parse_cents, parse_date, parse_time
from portal.core.units import conversion_factor, parse_meter_size


@pytest.mark.parametrize(
    ("amount", "half_up", "half_even"),
    [("3.465", 347, 346), ("3.475", 348, 348), ("3.4649", 346, 346), ("-3.465", -347, -346)],
)
def test_half_a_cent_is_rounded_by_the_rule(amount, half_up, half_even):
    assert (to_cents(Decimal(amount)), to_cents(Decimal(amount), "half_even")) == (half_up, half_even)


@given(st.integers(-(10**9), 10**9))
def test_any_amount_we_write_reads_back(cents):
    assert parse_cents(dollars(cents)) == parse_cents(plain_dollars(cents)) == cents


@pytest.mark.parametrize(
    ("text", "cents"),
    [("$1,200.5", 120050), (" 12 ", 1200), ("(12.00)", -1200), ("12.00 CR", -1200), (".5", 50)],
)
def test_amounts_are_read_as_people_write_them(text, cents):
    assert parse_cents(text) == cents


@pytest.mark.parametrize("text", ["12,50", "1.005", "1e3", "NaN", "1,23,456", "", "$", "9" * 30, "١٢"])
def test_a_doubtful_amount_is_refused(text):
    with pytest.raises(InvalidValue):
        parse_cents(text)


@pytest.mark.parametrize("text", ["2026-02-03", "2/3/2026", "02/03/26", "Feb 3rd, 2026", "3-Feb-26", "46056"])
def test_dates_are_read_month_first(text):
    assert parse_date(text) == date(2026, 2, 3)


@pytest.mark.parametrize("text", ["13/2/2026", "3.2.2026", "2026-02-30", "0026-02-03", "soon"])
def test_a_doubtful_date_is_refused(text):
    with pytest.raises(InvalidValue):
        parse_date(text)


def test_times_are_read_on_either_clock():
    assert [parse_time(text) for text in ("16:30", "4:30 pm", "12:05 AM")] == [time(16, 30)] * 2 + [
        time(0, 5)
    ]


def test_phone_numbers_need_an_area_code():
    assert parse_phone("(405) 555 0100") == "+14055550100"
    with pytest.raises(InvalidValue):
        parse_phone("555-0100")


def test_units_convert_exactly():
    assert conversion_factor("100 Gallons", "gallons") == 100
    assert conversion_factor("cf", "ccf") == Fraction(1, 100)
    with pytest.raises(InvalidValue):
        conversion_factor("kWh", "gallons")


def test_a_meter_size_has_many_spellings():
    assert {parse_meter_size(text) for text in ("1.5", '1 1/2"', "1-1/2 inch", "3/2")} == {Fraction(3, 2)}


def test_business_days_leave_out_weekends_holidays_and_closures():
    calendar = Calendar(ZoneInfo("America/Chicago"), frozenset({date(2026, 7, 6)}))
    assert calendar.business_day_from(date(2026, 7, 3)) == date(2026, 7, 7)  # The 4th is kept on Friday.


def test_a_day_past_the_months_end_is_its_last():
    assert add_months(date(2028, 1, 31), 1) == date(2028, 2, 29)
