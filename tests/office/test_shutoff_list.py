"""The clerk's approval of the day's shut-off list, and the rest of the Shut-offs page."""

import pytest

from tests.delinquency.test_approval_rules import APPROVAL


@pytest.fixture
def listed(utility):
    """Three accounts owe $100.00 and a $10.00 penalty. Their cutoff, with $200.00 in fees, was yesterday."""
    utility.start("tri-county", "2026-02-10T09:00", [APPROVAL])
    for number in "123":
        email = f"owner{number}@example.com" if number != "3" else ""
        utility.add_account(number, balance="100", balance_due_date="2026-02-15", email=email)
    utility.clock("2026-02-25T09:00")
    return utility


def states(utility):
    return [utility.state(account=number) for number in "123"]


@pytest.mark.long
def test_the_clerk_sees_the_list_approves_one_and_holds_one_back(listed):
    assert (states(listed), listed.orders()) == ([("110.00", "active")] * 3, [])
    assert "Pay $110.00 now to avoid shut-off and $200 in fees." in listed.member().text
    assert listed.messages("disconnected") == []

    page = listed.staff()
    assert "Shut-offs waiting for approval (3)" in page.text
    page.open("/office/accounts/1").follow("shut-offs waiting for approval").open("/office/cutoffs")
    for fact in (
        "Sample Owner 1 Sample Road",
        "$200 in fees",
        "Email Feb 16, Feb 17, Feb 23",
        "10 days $110.00",
    ):
        assert fact in page.text
    assert "Nothing was approved" in page.submit("Approve those checked").text
    page.submit("Approve those checked", chosen=["1:waiting:cutoff:2026-02-24"])
    assert states(listed) == [("310.00", "locked"), ("110.00", "active"), ("110.00", "active")]
    assert listed.sent("disconnected") == ["2026-02-25T09:00"]
    assert "Approved shut-off and $200 in fees for $110.00 unpaid" in page.open("/office/accounts/1").text

    page.open("/office/cutoffs").follow("Hold it back").submit(last_day="2026-03-01", reason="Called")
    assert "Shut-offs waiting for approval (1)" in page.open("/office/cutoffs").text


@pytest.mark.long
def test_approving_all_leaves_out_whoever_has_paid_since_the_page_was_shown_and_counts_once(listed):
    page, same_page = listed.staff().open("/office/cutoffs"), listed.staff().open("/office/cutoffs")
    listed.pay("2026-02-25", "110.00", account="2")
    assert "Approved 2 shut-offs. 1 other was paid" in page.submit("Approve all 3").text
    assert "Approved 0 shut-offs." in same_page.submit("Approve all 3").text
    assert states(listed) == [("310.00", "locked"), ("0.00", "active"), ("310.00", "locked")]


def test_service_is_called_off_only_once_the_lock_is_placed(sqlite_utility):
    sqlite_utility.start("tri-county").add_account(balance="100", balance_due_date="2026-02-15")
    sqlite_utility.clock("2026-02-25T09:00")
    text = sqlite_utility.staff().open("/office/cutoffs").text
    assert "Ordered off, and not done yet (1)" in text
    assert "Nobody's service is off." in text
    sqlite_utility.close_order()
    text = sqlite_utility.staff().open("/office/cutoffs").text
    assert "Service is off (1, owing $310.00)" in text
    assert "Ordered off" not in text


@pytest.mark.long
def test_a_listed_member_reads_now_in_spanish_and_on_the_next_bill(listed):
    member = listed.member()
    listed.bill("2026-02-26", 1000, read_on="2026-01-15")
    bill = member.open("/").follow("Bills").follow("Bill for").text
    assert "Pay $110.00 now to avoid shut-off" in bill
    assert "Pay by Feb 24" not in bill
    assert "Pague $110.00 ahora para evitar" in member.open("/").submit("Español").text


@pytest.mark.long
def test_those_on_the_list_still_wait_once_the_setting_is_turned_off(listed):
    listed.run("policy", "apply", "tri-county")
    listed.pay("2026-02-20", "10.00")  # The deadline is replayed.
    listed.clock("2026-02-27T09:00")
    assert states(listed) == [("100.00", "active"), ("110.00", "active"), ("110.00", "active")]
    assert "Approved 3 shut-offs." in listed.staff().submit("Approve all 3").text


@pytest.mark.long
def test_a_payment_plan_takes_an_account_off_the_list(listed):
    listed.staff().ask("/office/accounts/1/requests/new/office_plan", monthly="40", months="", down="")
    assert "Approved 2 shut-offs." in listed.staff().submit("Approve all 2").text
    assert listed.state() == ("110.00", "active")


@pytest.mark.long
@pytest.mark.parametrize(("paid", "state"), [("0", ("200.00", "locked")), ("200.00", ("0.00", "active"))])
def test_a_lock_for_a_fine_waits_too(sqlite_utility, paid, state):
    utility = sqlite_utility.start("tri-county", "2026-07-06T09:00", [APPROVAL])
    utility.add_account(email="owner1@example.com")
    utility.staff().ask("/office/accounts/1/requests/new/violation", what="Filling a pool")
    page = utility.staff()
    assert "Shut-off for an unpaid fine" in page.text
    assert (utility.state(), utility.orders()) == (("200.00", "active"), [])
    if paid != "0":
        utility.pay("2026-07-06", paid)
    page.submit("Approve all 1")
    assert utility.state("2026-07-06T09:01") == state
