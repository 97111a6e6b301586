"""Fines, and holds on one bill, with no instance."""

import pytest

from portal.delinquency.amount_due import amount_due_in
from portal.delinquency.enums import ActionKind
from tests.support.plans import AccountWithTerms

CUTOFF = ActionKind.CUTOFF


@pytest.fixture
def fined():
    """A $49.04 bill is due Jun 24, and a $25 fine Jun 29."""
    account = AccountWithTerms("security")
    account.bill("2026-05-28", "49.04", "2026-06-24")
    return account.fine("2026-06-19", "25", "2026-06-29", reconnect_fee="24")


def test_a_fine_is_in_the_forecast_and_comes_first(fined):
    assert (
        "Pay $25.00 by Jun 29, 11:59 pm to avoid shut-off for an unpaid fine and $24 in fees."
        in fined.coming()
    )
    due = amount_due_in(fined.case, fined.at("2026-06-19"))
    assert (due.first_cents, due.pay_now_cents, due.purpose) == (2500, 7404, "keep_service")
    assert fined.show(due.forecast.loss_for_bills.deadline) == "2026-10-15 08:00"


@pytest.mark.parametrize(
    ("paid", "is_off"), [("25", False), ("84.04", False), ("24.99", True), ("59.04", True)]
)
def test_a_payment_of_just_the_fine_settles_the_fine(fined, paid, is_off):
    """By Jun 28 the bill has a $10 late fee."""
    fined.run_to("2026-06-28").pay("2026-06-28", paid)
    assert fined.run_to("2026-06-30").is_off_for_a_fine == is_off


def test_a_bank_payment_that_is_processing_holds_it_off(fined):
    fined.run_to("2026-06-29").start_paying("2026-06-29", "25")
    assert not fined.run_to("2026-07-02").is_off_for_a_fine


def test_the_fine_and_its_reconnect_fee_restore_service_whatever_else_is_owed(fined):
    assert fined.run_to("2026-06-30").restore == "49.00"
    fined.pay("2026-07-01", "49")
    assert not fined.run_to("2026-07-01").is_off_for_a_fine
    assert fined.state[0] == "59.04"


def test_a_check_that_is_keyed_late_undoes_the_shut_off_and_its_fee(fined):
    fined.run_to("2026-07-02").pay("2026-06-29T12:00", "25")
    assert not fined.run_to("2026-07-02").is_off_for_a_fine
    assert fined.state[0] == "59.04"


def test_a_hold_puts_it_off(fined):
    fined.hold("2026-06-20", "2026-07-10")
    assert fined.run_to("2026-07-20").times(ActionKind.FINE_SHUTOFF) == ["2026-07-13 23:59"]


def test_a_hold_can_restore_service(fined):
    fined.run_to("2026-07-01").hold("2026-07-01", "2026-07-10", restores_service=True)
    assert not fined.run_to("2026-07-01").is_off_for_a_fine


def test_nobody_is_shut_off_who_paid_while_the_worker_was_down(fined):
    fined.pay("2026-07-01", "25")
    assert fined.skip_to("2026-07-02").taken(ActionKind.FINE_SHUTOFF) == []


def test_two_fines_with_one_deadline_are_one_amount_and_one_reconnect_fee(fined):
    fined.fine("2026-06-19", "25", "2026-06-29", reconnect_fee="24")
    assert fined.forecast().fine.pay_cents == 5000
    assert fined.run_to("2026-06-30").restore == "74.00"


def test_where_an_older_debt_is_the_same_amount_the_forecast_asks_for_both():
    account = AccountWithTerms("security")
    account.bill("2026-05-28", "25.00", "2026-06-24")
    assert account.fine("2026-06-01", "25", "2026-06-24").forecast().fine.pay_cents == 5000


# A hold on one bill.


@pytest.fixture
def claimed():
    """A $400 bill was due Feb 15, and has a $40 penalty. It is held through Apr 20."""
    account = AccountWithTerms("tri-county")
    bill = account.bill("2026-01-28", "400.00", "2026-02-15")
    account.hold_bill(bill, "2026-02-10", "2026-04-20")
    account.bill("2026-02-26", "60.00", "2026-03-15")
    return account


def test_another_bill_still_brings_the_cutoff_and_only_it_is_asked_for(claimed):
    [cutoff] = claimed.run_to("2026-03-25").taken(CUTOFF)
    assert (claimed.show(cutoff.deadline), cutoff.owed_cents) == ("2026-03-24 16:30", 6600)


def test_whoever_pays_the_other_bills_keeps_service_until_soon_after_the_hold(claimed):
    claimed.run_to("2026-03-20").pay("2026-03-20", "66")
    assert claimed.run_to("2026-05-01").times(CUTOFF) == ["2026-04-23 16:30"]


@pytest.mark.parametrize(("signed", "cutoff"), [("2026-02-24", "2026-02-27"), ("2026-02-10", "2026-02-24")])
def test_a_hold_that_waits_for_a_signature_has_no_days_of_grace(signed, cutoff):
    account = AccountWithTerms("tri-county")
    account.bill("2026-01-28", "50.00", "2026-02-15")
    account.hold(signed, f"2026-02-{int(signed[-2:]) + 2}", is_provisional=True)
    account.holds[0].awaits_signature = True
    assert account.run_to("2026-03-01").times(CUTOFF) == [f"{cutoff} 16:30"]
