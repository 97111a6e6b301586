import pytest

from tests.support.races import at_once


@pytest.fixture
def clerk(utility):
    utility.start().add_account(balance="64.97")
    return utility.staff().open("/office/search?q=1").follow("Take a payment")


def test_a_form_sent_twice_posts_once(utility, clerk):
    path, fields = clerk.fill(method="cash", amount="$20")
    at_once(*[lambda: clerk.client.post(path, data=fields)] * 3)
    assert "Cash payment $20.00 Balance today $44.97" in clerk.post(path, fields).text
    assert utility.amounts("payment") == ["-20.00"]


def test_a_check_keyed_late_keeps_both_dates(utility, clerk):
    clerk.submit(date="2026-01-16", reference="1042")
    assert "Received Jan 16, 2026 Keyed Jan 20, 2026" in clerk.text
    assert utility.export("ledger")[0]["date"] == "2026-01-16"


@pytest.mark.parametrize(
    ("typed", "warning"),
    [
        ({"amount": "6497"}, "would leave the account $6,442.03 in credit"),
        ({"amount": "10"}, "is already posted for Jan 20, 2026"),
        ({"date": "2025-01-20"}, "more than 30 days ago"),
    ],
)
def test_a_likely_slip_is_queried_before_it_posts(utility, clerk, typed, warning):
    utility.pay("2026-01-20", 10)
    assert warning in clerk.submit(**typed).text
    assert len(utility.amounts("payment")) == 1
    clerk.submit("Post it anyway")
    assert len(utility.amounts("payment")) == 2


def test_a_mistake_is_reversed_once_with_a_reason_and_an_author(utility, clerk):
    assert "Enter the reason" in clerk.submit().follow("Reverse it").submit().text
    form = clerk.fill(cause="mistake", reason="Wrong account")
    assert "Wrong account (clerk@example.com)" in clerk.post(*form).post(*form).text
    assert (utility.balance(), utility.amounts("reversal")) == ("64.97", ["64.97"])
    assert "Total paid $0.00" in utility.member().follow("Payments").text
