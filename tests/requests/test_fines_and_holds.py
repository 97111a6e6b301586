"""Fines in the forecast, and what a waiting request holds off."""

import pytest

from tests.requests.test_leaks import ask as claim_leak
from tests.requests.test_leaks import leaked
from tests.support.outside import ROOT


def fined(utility):
    """$60 is past due, and the fourth violation brings a $25 fine on the afternoon of Jun 19."""
    utility.start("security", "2026-06-19T15:00", edits=[("free_in_12_months = 3", "free_in_12_months = 0")])
    utility.add_account(meter_size="3/4", balance="60", balance_due_date="2026-06-10", email="a@example.com")
    utility.staff().ask("/office/accounts/1/requests/new/violation", what="Sprinkler")
    return utility


@pytest.mark.long
def test_a_fine_is_on_the_dashboard_and_in_cutoffs_and_paying_it_settles_it(utility):
    dashboard = fined(utility).member().text
    assert "To keep your service, pay $25.00" in dashboard
    assert "by Jun 29, 11:59 pm to avoid shut-off for an unpaid fine and $24 in fees" in dashboard
    assert "Shut-off for an unpaid fine" in utility.staff().open("/office/cutoffs").text
    utility.clock("2026-06-28T12:00")
    assert "Pay $25.00 by Jun 29, 11:59 pm to avoid shut-off" in utility.told("cutoff_warning")[-1]
    utility.pay("2026-06-19", "25")  # With no time, it would count from before the fine.
    assert utility.state("2026-07-01T09:00") == ("70.00", "active")


@pytest.mark.long
@pytest.mark.parametrize(("is_named", "status"), [(True, "active"), (False, "locked")])
def test_the_clerk_can_name_the_fine_that_a_payment_is_for(sqlite_utility, is_named, status):
    utility = fined(sqlite_utility)
    utility.clock("2026-06-22T10:00")
    page = utility.staff().open("/office/accounts/1/payment")
    purpose = page.page.select("[name=purpose]")[is_named]["value"]
    page.submit(amount="40", method="cash", purpose=purpose)
    assert (utility.amounts("payment"), utility.state("2026-07-01T09:00")[1]) == (["-40.00"], status)


@pytest.mark.long
def test_unsigned_requests_hold_a_cutoff_for_three_days_in_all(sqlite_utility):
    utility = sqlite_utility.start(edits=[("# [requests.extension]", "[requests.extension]\nmost_days = 30")])
    utility.add_account(balance="300", balance_due_date="2026-02-15", tenant_name="Sample Tenant")
    utility.clock("2026-02-24T09:00")
    tenant = (
        utility.member(role="tenant").open("/accounts/1/requests/new/extension").submit(until="2026-03-25")
    )
    assert "Without the second signature, a shut-off waits only until Feb 27, 2026." in tenant.text
    tenant.sign()
    utility.clock("2026-02-26T09:00")
    utility.member(role="tenant").ask("payment_plan", months="6")
    assert utility.state("2026-02-27T16:30")[1] == "active"
    assert utility.state("2026-02-27T16:31")[1] == "locked"


@pytest.mark.long
def test_a_leak_claim_holds_its_own_bill_and_no_other(sqlite_utility):
    utility = leaked(sqlite_utility)
    claim_leak(utility.member(), may_spread="no")
    utility.bill("2026-03-26", 70_000, read_on="2026-03-15")
    assert utility.state("2026-04-24T16:00")[1] == "active"
    assert "The bill in your request cannot bring a shut-off" in utility.member().text
    assert "To keep your service, pay $71.47" in utility.member().text  # $64.97, and its penalty.
    assert utility.state("2026-04-24T17:00")[1] == "locked"


@pytest.mark.long
def test_a_dispute_holds_its_bill(sqlite_utility):
    utility = sqlite_utility.start()
    utility.add_account()
    utility.bill("2026-01-26", 5000, read_on="2026-01-15")
    utility.clock("2026-02-02T09:00")
    page = utility.member().open("/accounts/1/requests/new/dispute").submit("Continue", why="Too high")
    assert "That is for this bill only" in page.text
    page.sign()
    assert utility.state("2026-03-02T09:00")[1] == "active"
    utility.decide("Decline it", reason="The bill stands")
    assert utility.state("2026-03-11T09:00")[1] == "locked"


def test_a_trifling_leak_credit_is_not_offered(sqlite_utility):
    """Half of the extra 100 gallons is worth $0.35."""
    utility = sqlite_utility.start()
    utility.add_account(balance="-200")
    utility.bill("2026-01-26", 5000, read_on="2026-01-15")
    utility.bill("2026-02-26", 10_100, read_on="2026-02-15")
    assert (
        "high enough for a credit of $5.00"
        in utility.member().open("/accounts/1/requests/new/leak_adjustment").text
    )


@pytest.mark.long
@pytest.mark.parametrize("is_called_off", [False, True])
def test_a_board_order_with_a_last_day_is_forecast_and_warned_of(sqlite_utility, is_called_off):
    utility = sqlite_utility.start("security")
    utility.add_account(meter_size="3/4", email="a@example.com")
    order = {"ordered_on": "2026-01-19", "breach": "A cross connection", "last_day": "2026-02-03"}
    utility.staff().ask("/office/accounts/1/requests/new/board_order", **order)
    warning = "The board has ordered your service shut off after Feb 3, 11:59 pm."
    assert warning in utility.member().text
    assert utility.state("2026-02-03T23:00")[1] == "active"
    assert warning in utility.told("cutoff_warning")[-1]
    if is_called_off:
        utility.decide("Withdraw it")
    assert utility.state("2026-02-04T09:00")[1] == ("active" if is_called_off else "locked")


@pytest.mark.long
def test_a_fine_that_a_release_left_open_is_in_the_forecast(utility):
    utility.run("restore", ROOT / "tests" / "data" / "requests" / "0.1.0-security.zip")
    assert "by Jun 20, 11:59 pm to avoid shut-off for an unpaid fine" in utility.member("3").text
    assert utility.state("2026-06-21T09:00", "3") == ("49.00", "locked")
    assert "$49.00 $49.00" in utility.staff().open("/office/cutoffs").text  # Owed, and to restore.
    utility.pay("2026-06-21", "49", "3")
    assert utility.state(account="3") == ("0.00", "active")
