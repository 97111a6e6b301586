"""The clerk's approval of the day's shut-off list, and the rest of the Cutoffs page."""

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


def test_the_clerk_sees_the_list_approves_one_and_holds_one_back(listed):
    assert (states(listed), listed.orders()) == ([("110.00", "active")] * 3, [])
    assert "Pay $110.00 now to avoid shut-off and $200 in fees." in listed.member().text
    assert listed.messages("disconnected") == []

    page = listed.staff()
    assert "Shut-offs waiting for approval (3)" in page.text
    page.open("/office/cutoffs")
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
