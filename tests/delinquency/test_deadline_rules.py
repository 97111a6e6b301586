"""The deadlines, with no instance. Each figure comes from the district's rule, not from the code."""

import pytest

from portal.delinquency.enums import ActionKind
from portal.ledger.enums import PaymentMethod
from tests.support.collections import SampleAccount, policy_named

LATE, ARREARS, INTEREST = ActionKind.LATE_FEE, ActionKind.ARREARS_FEE, ActionKind.INTEREST
NOTICE, CUTOFF, CUTOFF_FEE = ActionKind.CUTOFF_NOTICE, ActionKind.CUTOFF, ActionKind.CUTOFF_FEE
WITH_INTEREST = (
    "[delinquency.liens]",
    "[delinquency.interest]\npercent_a_year = 18\nday = 25\n[delinquency.liens]",
)


def owing(policy, due, *edits, amount="50.00", **options):
    account = SampleAccount(policy, *edits, **options)
    account.bill("2026-01-28", amount, due)
    return account


@pytest.fixture
def tri_county():
    """10% after the 15th at 4:30 pm, and a lock with $100 + $100 on the 24th."""
    return owing("tri-county", "2026-02-15")


@pytest.fixture
def red_rock():
    """$10 after the 20th, a 30-day notice on the last business day, and $75 when two bills behind."""
    return owing("red-rock", "2026-02-20")


@pytest.fixture
def security():
    """$10 each 25th, and a shut-off on the 15th at 90 days, after 10 days' notice."""
    return owing("security", "2026-02-24")


# Late fees.


@pytest.mark.parametrize(("when", "fees"), [("2026-02-15T16:30", []), ("2026-02-15T16:31", ["5.00"])])
def test_the_deadlines_own_minute_is_in_time(tri_county, when, fees):
    assert tri_county.run_to(when).fees(LATE) == fees


@pytest.mark.parametrize(
    ("paid", "fees"),
    [("20.00", ["3.00"]), ("20.05", ["3.00"]), ("20.06", ["2.99"]), ("49.96", []), ("50", [])],
)
def test_the_penalty_is_on_what_is_unpaid_rounded_half_up(tri_county, paid, fees):
    tri_county.pay("2026-02-10", paid)
    assert tri_county.run_to("2026-02-16").fees(LATE) == fees


def test_each_bill_has_one_penalty_and_a_penalty_has_none(tri_county):
    tri_county.run_to("2026-02-26").bill("2026-02-26", "80.00", "2026-03-15")
    assert tri_county.run_to("2026-04-30").fees(LATE) == ["5.00", "8.00"]


def test_a_late_fee_shows_its_arithmetic(tri_county):
    [late] = tri_county.run_to("2026-02-16").taken(LATE)
    assert (str(late.fee.description), str(late.fee.working)) == (
        "Late penalty",
        "10% of $50.00 unpaid on Feb 15, 2026",
    )


@pytest.mark.parametrize(
    ("when", "method", "fees"),
    [
        ("2026-02-20T17:00", PaymentMethod.CHECK, []),
        ("2026-02-20T17:01", PaymentMethod.CHECK, ["10.00"]),
        ("2026-02-20T23:59", PaymentMethod.CARD, []),
        ("2026-02-21T00:01", PaymentMethod.CARD, ["10.00"]),
    ],
)
def test_the_office_closes_before_the_website_does(red_rock, when, method, fees):
    red_rock.pay(when, "50.00", method)
    assert red_rock.run_to("2026-02-22").fees(LATE) == fees


def test_a_flat_late_fee_is_charged_once_for_bills_due_together(red_rock):
    red_rock.bill("2026-02-01", "30.00", "2026-02-20")
    assert red_rock.run_to("2026-02-22").fees(LATE) == ["10.00"]


def test_a_monthly_late_fee_comes_each_month_that_anything_is_overdue(security):
    security.run_to("2026-03-01").pay("2026-03-01", "50.00")
    security.run_to("2026-04-01").pay("2026-04-01", "20.00")
    assert security.run_to("2026-06-01").times(LATE) == ["2026-02-25 08:00", "2026-03-25 08:00"]


# Arrears and interest.


def test_two_bills_behind_bring_the_reconnect_charge_once(red_rock):
    red_rock.run_to("2026-03-02").bill("2026-03-02", "40.00", "2026-03-20")
    red_rock.run_to("2026-04-01").bill("2026-04-01", "40.00", "2026-04-20")
    red_rock.run_to("2026-06-01")
    assert (red_rock.times(ARREARS), red_rock.fees(ARREARS)) == (["2026-03-31 17:00"], ["75.00"])


def test_one_bill_behind_brings_no_reconnect_charge(red_rock):
    assert red_rock.run_to("2026-06-01").fees(ARREARS) == []


def test_interest_is_simple_by_the_day_and_not_on_fees():
    account = owing("security", "2026-02-24", WITH_INTEREST, amount="365.00")
    # 18% of $365.00 is 18 cents a day: for 1 day, then 28, then 31.
    assert account.run_to("2026-04-26").fees(INTEREST) == ["0.18", "5.04", "5.58"]


def test_interest_stops_with_the_day_of_payment():
    account = owing("security", "2026-02-24", WITH_INTEREST, amount="365.00")
    account.run_to("2026-03-07T10:00").pay("2026-03-07T10:00", "375.18")
    account.run_to("2026-04-26")
    assert account.fees(INTEREST) == ["0.18", "1.80"]
    assert (
        str(account.taken(INTEREST)[1].fee.working)
        == "18% a year for 10 days on an average of $365.00 overdue"
    )


# Notices and cutoffs.


@pytest.mark.parametrize(
    ("when", "state"), [("2026-02-24T16:30", ("55.00", "active")), ("2026-02-24T16:31", ("255.00", "locked"))]
)
def test_the_cutoff_brings_both_fees_at_once(tri_county, when, state):
    assert tri_county.run_to(when).state == state


def test_a_business_has_its_own_cutoff_fees():
    account = owing("tri-county", "2026-02-15", class_key="commercial")
    assert account.run_to("2026-02-25").fees(CUTOFF_FEE) == ["300.00", "300.00"]


def test_a_locked_account_is_not_cut_off_again(tri_county):
    assert tri_county.run_to("2026-04-30").times(CUTOFF) == ["2026-02-24 16:30"]


@pytest.mark.parametrize(("paid", "status"), [("254.99", "locked"), ("255.00", "active")])
def test_paying_what_is_overdue_unlocks_without_the_current_bill(tri_county, paid, status):
    tri_county.run_to("2026-02-26").bill("2026-02-26", "80.00", "2026-03-15")
    tri_county.pay("2026-03-01", paid)
    assert tri_county.run_to("2026-03-02").state[1] == status


def test_a_notice_goes_on_the_last_business_day_and_gives_thirty_days(red_rock):
    red_rock.run_to("2026-04-01")
    assert (red_rock.times(NOTICE), red_rock.times(CUTOFF)) == (["2026-02-27 17:00"], ["2026-03-29 17:00"])


@pytest.mark.parametrize(("paid", "status"), [("60.00", "locked"), ("100.00", "active")])
def test_after_a_notice_the_current_bill_must_be_paid_too(red_rock, paid, status):
    red_rock.run_to("2026-03-02").bill("2026-03-02", "40.00", "2026-03-20")
    red_rock.pay("2026-03-10", paid)
    assert red_rock.run_to("2026-03-30").state[1] == status


def test_a_notice_that_is_paid_is_cleared_and_the_next_debt_gets_its_own(red_rock):
    red_rock.run_to("2026-03-01").pay("2026-03-01", "60.00")
    red_rock.run_to("2026-03-02").bill("2026-03-02", "40.00", "2026-03-20")
    red_rock.run_to("2026-04-01")
    assert (red_rock.times(NOTICE), red_rock.times(CUTOFF)) == (["2026-02-27 17:00", "2026-03-31 17:00"], [])


def test_a_notice_that_goes_out_late_still_gives_its_thirty_days(red_rock):
    red_rock.skip_to("2026-03-10T09:00")
    assert red_rock.run_to("2026-04-20").times(CUTOFF) == ["2026-04-09 17:00"]


def test_a_shut_off_waits_for_the_first_fifteenth_after_ninety_days(security):
    security.run_to("2026-06-16")
    assert (security.times(NOTICE), security.times(CUTOFF)) == (["2026-06-05 08:00"], ["2026-06-15 08:00"])


@pytest.mark.parametrize(("paid", "state"), [("90.00", ("0.00", "locked")), ("114.00", ("0.00", "active"))])
def test_reconnection_takes_the_whole_balance_and_its_fee(security, paid, state):
    assert security.run_to("2026-06-16").forecast().restore_cents == 5000 + 4 * 1000 + 2400
    security.pay("2026-06-17", paid)
    assert security.run_to("2026-06-18").state == state


def test_a_cutoff_found_after_it_was_paid_keeps_its_fees_and_locks_nothing(tri_county):
    tri_county.pay("2026-02-26", "55.00")
    assert tri_county.skip_to("2026-02-27").state == ("200.00", "active")


# Forfeiture.


def test_the_meter_is_pulled_at_ninety_days_and_the_membership_goes_after_ninety_more(tri_county):
    tri_county.run_to("2026-09-01")
    assert [time[:10] for time in tri_county.times(ActionKind.PULL_NOTICE)] == ["2026-05-06"]
    assert tri_county.times(ActionKind.PULL) == ["2026-05-16 16:30"]
    assert tri_county.times(ActionKind.FORFEIT) == ["2026-08-14 16:30"]
    assert tri_county.state == ("255.00", "forfeited")


@pytest.mark.parametrize(
    ("paid", "state"), [("504.99", ("-249.99", "pulled")), ("505.00", ("0.00", "active"))]
)
def test_reinstatement_takes_the_balance_and_its_fee(tri_county, paid, state):
    tri_county.run_to("2026-06-01").pay("2026-06-01", paid)
    assert tri_county.run_to("2026-06-02").state == state


def test_paying_the_oldest_debt_starts_a_new_notice_for_the_next(tri_county):
    tri_county.run_to("2026-05-10").pay("2026-05-10", "55.00")
    tri_county.run_to("2026-06-01")
    notices = tri_county.taken(ActionKind.PULL_NOTICE)
    assert [str(notice.oldest_due_on) for notice in notices] == ["2026-02-15", "2026-02-24"]
    assert tri_county.times(ActionKind.PULL) == ["2026-05-25 16:30"]


def test_forfeiture_waits_for_a_payment_that_is_processing(tri_county):
    tri_county.run_to("2026-08-13").start_paying("2026-08-13", "505.00")
    assert tri_county.run_to("2026-08-20").state == ("255.00", "pulled")


# Holds.


def test_a_hold_skips_that_months_cutoff_and_not_its_late_fee(tri_county):
    tri_county.hold("2026-02-10", "2026-02-28")
    tri_county.run_to("2026-04-01")
    assert (tri_county.fees(LATE), tri_county.times(CUTOFF)) == (["5.00"], ["2026-03-24 16:30"])


def test_a_hold_can_stop_late_fees(tri_county):
    tri_county.hold("2026-02-10", "2026-02-28", stops_fees=True)
    assert tri_county.run_to("2026-03-01").state == ("50.00", "active")


def test_a_provisional_hold_only_delays_the_cutoff_to_three_days_after_it(tri_county):
    tri_county.hold("2026-02-10", "2026-02-28", is_provisional=True)
    assert tri_county.run_to("2026-04-01").times(CUTOFF) == ["2026-03-03 16:30"]


def test_a_waiting_request_puts_off_the_date_on_a_notice(red_rock):
    red_rock.run_to("2026-03-20").hold("2026-03-20", "2026-04-10", is_provisional=True)
    assert red_rock.run_to("2026-04-20").times(CUTOFF) == ["2026-04-13 17:00"]


@pytest.mark.parametrize(("day", "status"), [("2026-03-01", "active"), ("2026-06-01", "pulled")])
def test_a_hold_can_take_a_lock_off_but_cannot_put_a_meter_back(tri_county, day, status):
    tri_county.run_to(day).hold(day, "2026-06-30", restores_service=True)
    assert tri_county.run_to(f"{day}T12:00").state == ("255.00", status)


# Payments that are pending, returned or keyed late.


def test_a_pending_payment_meets_a_deadline(tri_county):
    tri_county.start_paying("2026-02-15T16:00", "50.00")
    assert tri_county.run_to("2026-03-01").state == ("50.00", "active")


def test_a_pending_payment_does_not_restore_service(tri_county):
    tri_county.run_to("2026-03-01").start_paying("2026-03-01", "255.00")
    assert tri_county.run_to("2026-03-02").state == ("255.00", "locked")


@pytest.mark.parametrize(
    ("returned_on", "state"),
    [
        ("2026-02-14", ("50.00", "active")),
        ("2026-02-20", ("55.00", "active")),
        ("2026-03-02", ("255.00", "locked")),
    ],
)
def test_a_returned_payment_brings_what_it_had_held_off(tri_county, returned_on, state):
    check = tri_county.pay("2026-02-10", "50.00")
    tri_county.run_to(returned_on).bounce(returned_on, check)
    assert tri_county.run_to(f"{returned_on}T12:00").state == state


def test_two_returned_payments_bring_one_penalty_between_them(tri_county):
    checks = [tri_county.pay("2026-02-10", "20.00"), tri_county.pay("2026-02-11", "20.00")]
    for day, check in zip(("2026-02-18", "2026-02-19"), checks, strict=True):
        tri_county.run_to(day).bounce(day, check)
    assert tri_county.run_to("2026-02-20").fees(LATE) == ["1.00", "2.00", "2.00"]


def test_a_late_return_puts_no_penalty_on_later_bills_that_were_paid_on_time(tri_county):
    check = tri_county.pay("2026-02-10", "50.00")
    tri_county.run_to("2026-02-26").bill("2026-02-26", "30.00", "2026-03-15")
    tri_county.pay("2026-03-10", "30.00")
    tri_county.run_to("2026-04-01").bounce("2026-04-01", check)
    assert tri_county.run_to("2026-04-02").fees(LATE) == ["5.00"]


def test_a_payment_keyed_late_undoes_what_it_would_have_avoided(tri_county):
    tri_county.run_to("2026-02-26").pay("2026-02-15T16:00", "50.00")
    assert tri_county.run_to("2026-02-26").state == ("0.00", "active")


def test_a_part_payment_keyed_late_lowers_the_penalty(tri_county):
    tri_county.run_to("2026-02-20").pay("2026-02-14", "30.00")
    assert tri_county.run_to("2026-02-20").state == ("22.00", "active")


def test_waiving_the_only_debt_undoes_the_cutoff_that_it_caused(tri_county):
    tri_county.run_to("2026-02-20").pay("2026-02-20", "50.00")
    [late] = tri_county.run_to("2026-02-26").taken(LATE)
    tri_county.waive("2026-02-26", late.entry)
    assert tri_county.run_to("2026-02-26").state == ("0.00", "active")


def test_a_waived_cutoff_fee_is_not_charged_again_under_a_new_label(tri_county):
    disconnect_fee, _reconnect_fee = tri_county.run_to("2026-02-26").taken(CUTOFF_FEE)
    tri_county.policy = policy_named("tri-county", ('"Disconnect fee"', '"Lock fee"'))
    tri_county.waive("2026-02-26", disconnect_fee.entry)
    assert tri_county.run_to("2026-02-27").state == ("155.00", "locked")


# The forecast.


def test_the_forecast_looks_as_far_as_the_first_loss_of_service(tri_county):
    assert tri_county.run_to("2026-02-01").coming() == [
        "Pay $50.00 by Feb 15, 4:30 pm to avoid a $5 late fee.",
        "Pay $55.00 by Feb 24, 4:30 pm to avoid shut-off and $200 in fees.",
    ]


def test_the_forecast_gives_both_hours_and_the_notice(red_rock):
    assert red_rock.run_to("2026-02-02").coming() == [
        "Pay $50.00 by Feb 20, 5:00 pm (online by 11:59 pm) to avoid a $10 late fee.",
        "Pay $60.00 by Feb 27, 5:00 pm to avoid a shut-off notice.",
        "Pay $60.00 plus your March bill by Mar 29, 5:00 pm to avoid shut-off.",
    ]


def test_the_forecast_of_a_locked_account_is_the_loss_of_its_meter(tri_county):
    assert tri_county.run_to("2026-03-01").forecast().restore_cents == 25_500
    assert tri_county.coming() == [
        "Pay $255.00 by May 16, 4:30 pm to avoid removal of your meter and $250 in fees."
    ]


def test_nothing_is_coming_for_an_account_that_is_paid_up(tri_county):
    tri_county.pay("2026-02-01", "50.00")
    assert tri_county.run_to("2026-02-02").coming() == []
