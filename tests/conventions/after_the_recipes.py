"""Run by test_recipes.py, inside the copy to which it has applied CONTRIBUTING.md."""

import pytest

from portal.policy.loader import policy_text
from tests.support.outside import ROOT


@pytest.fixture
def district(sqlite_utility):
    charge, request = (ROOT / "added.toml").read_text().split("\n\n")
    policy = policy_text("example").replace("[classes.commercial]", f"{charge}\n\n[classes.commercial]")
    utility = sqlite_utility.start(
        sqlite_utility.write("policy.toml", f"{policy}\n{request}"), "2026-06-20T09:00"
    )
    utility.add_account(email="owner1@example.com", last_read_date="2026-06-15")
    return utility


def test_the_charge_is_billed_in_its_months_and_explained(district):
    for month, register in (("07", 5000), ("08", 10_000), ("09", 15_000)):
        district.bill(f"2026-{month}-26", register, read_on=f"2026-{month}-15")
    assert district.amounts("bill") == ["71.22", "71.22", "64.97"]  # $64.97, and 5 × $1.25.
    member = district.member()
    bill = member.follow("Bills").follow("Bill for Jun 15").text
    assert "Drought surcharge 5,000 gallons × $1.25 per 1,000 gallons $6.25" in bill
    assert "Drought surcharge: $1.25 per 1,000 gallons in July and August." in member.open("/rates").text


def test_the_request_is_asked_for_approved_and_charged(district):
    member = district.member()
    assert "Have your meter checked for accuracy." in member.follow("Requests").text
    assert "The test costs $35.00." in member.ask("meter_test", why="Sample: it spins").text
    district.decide()
    assert district.amounts("charge") == ["35.00"]
    assert "We will test your meter." in district.told("request")[-1]


def test_the_alert_is_sent_when_a_fee_is_waived(district):
    district.bill("2026-07-26", 5000, read_on="2026-07-15")
    district.clock("2026-08-20T12:00")
    district.staff("manager").open("/office/accounts/1").follow("Waive").submit(reason="Sample")
    [told] = district.told("fee_waived")
    assert told.startswith("We have waived $7.12.\n\nLate penalty: 10% of $71.22")
