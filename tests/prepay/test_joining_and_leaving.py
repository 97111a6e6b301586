"""A month in which an account joins or leaves prepay costs what any other does."""

from decimal import Decimal

import pytest

YEARLY = '{ kind = "yearly", label = "Yearly fee", month = 3, amount = 12 }'
FIXED = '{ kind = "fixed", label = "Fixed", amount = 30 }'


def electric(utility, today, edits=(), **columns):
    utility.start("trinity", f"{today}T09:00", edits)
    utility.add_account(**{"last_read_date": "2026-03-01", "balance": -500} | columns)
    return utility


def with_charges(*charges):
    rates = f"[[classes.residential.rates]]\neffective = 2026-01-01\ncharges = [{', '.join(charges)}]"
    return [("[assumptions]", f"{rates}\n[assumptions]")]


def join(utility):
    utility.member().ask("prepay_enrolment")
    return utility.decide(suits="yes")


def leave(utility):
    utility.member().ask("prepay_leaving")
    utility.decide()


def charged(utility):
    return Decimal(utility.balance()) + 500


@pytest.mark.parametrize(
    ("last_read", "next_read", "total"),
    [
        ("2026-03-15", "2026-04-01", 30),
        pytest.param(None, "2026-04-01", 30, marks=pytest.mark.long),
        pytest.param("2026-03-30", "2026-04-01", 30, marks=pytest.mark.long),
        pytest.param("2026-03-15", "2026-06-01", 90, marks=pytest.mark.long),
    ],
)
@pytest.mark.long
def test_leaving_on_march_30_charges_march_once(sqlite_utility, last_read, next_read, total):
    utility = electric(sqlite_utility, "2026-03-01", plan="prepay")
    utility.clock("2026-03-30T09:00")
    if last_read:
        utility.read(last_read, 0)
    leave(utility)
    assert charged(utility) == Decimal("28.06")
    utility.bill(next_read, 0)
    assert charged(utility) == total


@pytest.mark.long
def test_joining_on_the_20th_charges_the_days_before(utility):
    join(electric(utility, "2026-03-20"))
    assert utility.amounts("daily_charge") == ["18.39"]
    utility.clock("2026-04-01T00:00")
    assert (charged(utility), utility.amounts("true_up")) == (30, [])


@pytest.mark.long
def test_leaving_and_joining_again_within_the_month(sqlite_utility):
    utility = electric(sqlite_utility, "2026-03-01", plan="prepay")
    utility.bill("2026-03-10", 100)
    leave(utility)
    utility.bill("2026-03-15", 200)
    utility.clock("2026-03-20T09:00")
    join(utility)
    utility.bill("2026-04-01", 300)
    assert charged(utility) == 54


@pytest.mark.long
def test_a_yearly_charge_that_a_bill_carried_is_not_trued_up_again(sqlite_utility):
    utility = electric(sqlite_utility, "2026-03-01", with_charges(FIXED, YEARLY), last_read_date="2026-02-01")
    utility.bill("2026-03-01", 0)
    join(utility)
    utility.clock("2026-04-01T00:00")
    assert charged(utility) == 72


def test_unbilled_usage_and_days_count_toward_the_limit(sqlite_utility):
    utility = electric(sqlite_utility, "2026-03-20", balance=294)
    utility.read("2026-03-20", 2000)
    refusal = utility.member().open("/accounts/1/requests/new/prepay_enrolment").text
    assert "You would owe $472.39. At most $300.00 can be carried over. That counts $178.39" in refusal


@pytest.mark.long
def test_all_of_the_debt_is_set_aside_and_nobody_is_cut_off_on_the_day_of_joining(sqlite_utility):
    utility = electric(sqlite_utility, "2026-03-17", balance=100)
    utility.read("2026-03-16", 1000)
    utility.load("intervals", "account,date,usage\n1,2026-03-16,50")
    join(utility)
    assert "$199.48 debt is set aside" in utility.member().open("/requests/1").text
    assert utility.amounts("arrangement") == ["-199.48"]  # 100 + 1,050 × 0.08 + 30 × 16 ÷ 31
    assert utility.state("2026-03-17T23:00") == ("0.00", "active")
    assert utility.state("2026-03-18T11:01")[1] == "locked"


@pytest.mark.long
def test_a_charge_by_the_day_counts_the_months_own_days(sqlite_utility):
    fields = "HOME: { access: 1.21*days_in_period, bill: access }"
    tariff = f"{{ rate_structure: {{ {fields} }}, metadata: {{ bill_unit: kWh }} }}"
    daily = f'{{ kind = "owrs", label = "Access", customer_class = "HOME", tariff = "{tariff}" }}'
    utility = electric(sqlite_utility, "2026-03-01", with_charges(daily), plan="prepay")
    utility.clock("2026-04-01T00:00")
    assert (set(utility.amounts("daily_charge")), charged(utility)) == ({"1.21"}, Decimal("37.51"))


@pytest.mark.long
def test_a_missed_read_is_shared_between_its_months(sqlite_utility):
    blocks = '{ kind = "blocks", label = "A", blocks = [{ up_to = 700, price = 0.08 }, { price = 0.20 }] }'
    utility = electric(sqlite_utility, "2026-03-01", with_charges(blocks), plan="prepay")
    for day, register in (("2026-05-01", 1400), ("2026-05-02", 1410), ("2026-05-03", 1420)):
        utility.bill(day, register)
    assert utility.amounts("usage") == ["56.00", "56.00", "0.80", "0.80"]
