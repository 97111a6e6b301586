"""Posted bills are priced again when an upgrade or a winter average that they rested on changes."""

from itertools import accumulate

import pytest

from tests.support.files import upload

WITH_LEAKS = [("[requests.board_order]", "[requests.leak_adjustment]\npercent_forgiven = 50")]


def adjust(utility, bill, repaired_on, **answers):
    member = utility.member()
    member.ask(
        "leak_adjustment", bill=bill, what="A pipe", repaired_on=repaired_on, proof=upload(), **answers
    )
    utility.decide()
    return member


def upgraded_by_a_leak(utility, *later_usages):
    utility.start("tri-county").add_account(balance=-9000)
    for month, register in enumerate(accumulate([51_000, 51_000, 100_000, *later_usages]), 1):
        utility.bill(f"2026-0{month}-26", register)
    return utility


@pytest.mark.long
def test_a_bill_after_an_undone_upgrade_is_priced_in_the_old_class(utility):
    member = adjust(upgraded_by_a_leak(utility, 6000), "3", "2026-03-20", may_spread="no")
    assert (utility.amounts("bill")[-1], utility.amounts("credit")[-1]) == ("111.05", "-39.05")
    assert "a further credit of $39.05" in member.open("/requests/1").text
    assert "$72.00 in place of $111.05, after a leak adjustment" in member.open("/accounts/1/bills").text
    assert "$72.00 en lugar de $111.05, tras un ajuste por fuga" in member.submit("Español").text

    utility.staff().open("/office/bills/4/cancel").submit(reason="Misread")
    utility.run("bill")
    assert utility.amounts("reversal") == ["-1500.00", "-111.05", "39.05"]
    assert utility.amounts("bill")[-1] == "72.00"


@pytest.mark.long
def test_a_later_month_over_the_limit_moves_the_upgrade_there(sqlite_utility):
    utility = upgraded_by_a_leak(sqlite_utility, 60_000, 6000)
    adjust(utility, "3", "2026-03-20", may_spread="no")
    assert utility.amounts("credit")[1:] == ["-210.69"]  # April's 677.31 becomes 466.62, and May's stands.
    assert (utility.amounts("membership"), utility.amounts("reversal")) == (["1500.00"] * 2, ["-1500.00"])
    utility.bill("2026-06-26", 268_000)
    assert utility.amounts("bill")[-1] == "50.00"


@pytest.mark.long
def test_a_class_that_staff_have_set_since_is_left_alone(sqlite_utility):
    utility = upgraded_by_a_leak(sqlite_utility, 6000)
    utility.staff().open("/office/accounts/1/edit").submit(**{"class": "industrial"})
    utility.bill("2026-05-26", 208_000)
    adjust(utility, "3", "2026-03-20", may_spread="no")
    utility.bill("2026-06-26", 208_000)
    assert (utility.amounts("credit")[1:], utility.amounts("bill")[-2:]) == (["-39.05"], ["100.00"] * 2)


def winter(utility, *registers):
    """Reads on the 15th from December. One that is text is an estimate."""
    utility.start("security", "2025-12-01T09:00", WITH_LEAKS)
    utility.add_account(meter_size="3/4", balance=-2000, last_read_date="2025-11-15")
    days = ["2025-12-15", "2026-01-15", "2026-02-15", "2026-03-15", "2026-04-15"]
    for day, register in zip(days, registers, strict=True):
        utility.clock(f"{day}T12:00")
        utility.load("reads", f"account,date,read,estimated\n1,{day},{register},{isinstance(register, str)}")
        utility.run("bill")
    return utility


@pytest.mark.long
def test_sewer_bills_that_a_leak_had_raised_are_priced_again(sqlite_utility):
    adjust(winter(sqlite_utility, 3000, 8000, 39_000, 43_000, 47_000), "3", "2026-02-10")
    assert sqlite_utility.amounts("credit")[1:] == ["-56.16"] * 2  # From 13,000 gallons to 4,000, at 6.24.


@pytest.mark.long
def test_a_true_read_prices_again_what_an_estimate_had_raised_and_canceling_it_undoes_that(sqlite_utility):
    utility = winter(sqlite_utility, 3000, 6100, "15200", "15200", 15_100)
    assert utility.amounts("credit") == ["-12.48"]  # February used 3,100, not 9,100: 2,000 off the average.
    utility.staff().open("/office/bills/5/cancel").submit(reason="Misread")
    assert utility.amounts("charge") == ["12.48"]
