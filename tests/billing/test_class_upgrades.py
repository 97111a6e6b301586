from itertools import accumulate

import pytest


def bill_months(utility, usages, **columns):
    utility.start("tri-county").add_account(email="owner1@example.com", balance=-90_000, **columns)
    for month, register in enumerate(accumulate(usages)):
        utility.bill(f"{2026 + month // 12}-{month % 12 + 1:02}-26", register)
    return utility


@pytest.mark.long
def test_the_third_month_over_moves_the_class_and_the_second_warns(utility):
    bill_months(utility, [50_001, 50_000, 60_000, 60_000, 1000])
    assert utility.amounts("membership") == ["1500.00"]
    assert utility.amounts("bill")[-2:] == ["466.62", "60.07"]
    warning, news = (each.body for each in utility.messages("class_change"))
    assert "over 50,000 gallons in Jan and Mar. One more such month" in warning
    assert "in Jan, Mar and Apr. From your next bill you pay Commercial rates" in news


@pytest.mark.parametrize(("quiet_months", "fees"), [(9, ["1500.00"]), (10, [])])
@pytest.mark.long
def test_only_the_last_twelve_months_count(sqlite_utility, quiet_months, fees):
    bill_months(sqlite_utility, [60_000, 60_000, *[20_000] * quiet_months, 60_000])
    assert sqlite_utility.amounts("membership") == fees


@pytest.mark.long
def test_commercial_becomes_industrial_with_nothing_to_pay(sqlite_utility):
    bill_months(sqlite_utility, [100_001] * 3 + [0], class_="commercial")
    assert (sqlite_utility.amounts("bill")[-1], sqlite_utility.amounts("membership")) == ("100.00", [])


@pytest.mark.long
def test_periods_billed_together_change_class_part_way_and_the_fee_waits_for_the_next_bill(sqlite_utility):
    utility = sqlite_utility.start("tri-county", "2026-04-26T09:00")
    utility.add_account()
    utility.load(
        "reads", "account,date,read\n" + "\n".join(f"1,2026-0{n}-15,{60_000 * n}" for n in range(1, 5))
    )
    utility.run("bill")
    assert utility.amounts("bill") == ["466.62"] * 3 + ["677.31"]
    utility.pay("2026-04-26", "2077.17")
    assert utility.state("2026-05-25T09:00") == ("1500.00", "active")
    utility.bill("2026-05-26", 240_000)
    utility.pay("2026-05-26", 50)
    assert utility.state("2026-06-25T09:00")[1] == "locked"
