import pytest

from tests.support.files import upload


def leaked(utility, edits=(), **columns):
    """The usual is 5,000 gallons, and February's 60,000 cost $466.62."""
    utility.start("tri-county", edits=edits).add_account(balance="-64.97", **columns)
    utility.bill("2026-01-26", 5000, read_on="2026-01-15")
    utility.bill("2026-02-26", 65_000, read_on="2026-02-15")
    utility.staff().open("/office").follow("Review").submit(decision="accepted")
    utility.run("bill")
    return utility


def ask(member, **answers):
    return member.ask(
        "leak_adjustment", **{"what": "A pipe", "repaired_on": "2026-02-20", "proof": upload()} | answers
    )


@pytest.fixture
def adjusted(sqlite_utility):
    ask(leaked(sqlite_utility).member(), may_spread="yes")
    sqlite_utility.decide()
    return sqlite_utility


@pytest.mark.long
def test_both_sign_and_both_see_the_working(utility):
    leaked(utility, tenant_name="Sample Tenant")
    owner, tenant = utility.member(), ask(utility.member(role="tenant"))
    assert "needs your signature" in utility.messages("request")[-1].body
    assert "Approve" not in utility.staff().open("/office/requests/1").page.select_one(".decision").text
    for page in (tenant, owner.open("/").follow("Leak adjustment")):
        assert "credit of $205.40" in page.text
        assert (
            "The bill was $466.62. With 50% of the extra 55,000 gallons taken off, it would be $261.22."
            in page.text
        )
    assert "Choose an answer" in owner.sign("Sign").text
    owner.sign("Sign", may_spread="no")
    utility.decide()
    assert (utility.amounts("credit"), utility.balance()) == (["-205.40"], "261.22")
    assert "owner did not allow" in tenant.open("/accounts/1/requests/new/arrangement").text


@pytest.mark.long
def test_the_other_party_can_refuse_or_agree_at_the_office(sqlite_utility):
    utility = leaked(sqlite_utility, tenant_name="Sample Tenant")
    tenant = utility.member(role="tenant")
    ask(utility.member(), may_spread="yes")
    assert "The tenant did not agree" in tenant.open("/requests/1").submit("Refuse").text
    ask(utility.member(), may_spread="yes")
    utility.decide("Record the signature", signature="Sample Tenant")
    utility.decide()
    assert utility.balance() == "261.22"


@pytest.mark.long
def test_proof_is_needed_and_a_photo_survives_a_mistake_elsewhere(sqlite_utility):
    member = leaked(sqlite_utility).member()
    assert "Choose a file" in ask(member, proof="", may_spread="yes").text
    assert "cannot be after Feb 26" in ask(member, repaired_on="2026-03-01", may_spread="yes").text
    assert "credit of $205.40" in member.submit(repaired_on="2026-02-20").text


@pytest.mark.long
def test_once_in_twelve_months_and_only_for_a_high_bill(adjusted):
    assert "You can ask again from Feb 26, 2027" in adjusted.member().follow("Requests").text
    adjusted.pay("2026-02-26", 500)
    adjusted.clock("2027-02-26T09:00")
    assert "No bill of the last 6 months is high enough" in adjusted.member().follow("Requests").text


@pytest.mark.long
def test_the_excess_can_be_billed_at_a_fixed_price(sqlite_utility):
    leaked(
        sqlite_utility,
        [("percent_forgiven = 50", "excess_price = 3.00\nper = 1000"), (".percent_forgiven", "")],
    )
    assert (
        "credit of $236.65" in ask(sqlite_utility.member(), may_spread="no").text
    )  # 466.62 - 64.97 - 165.00


@pytest.mark.long
def test_the_baseline_can_be_the_same_month_last_year(sqlite_utility):
    utility = sqlite_utility.start("tri-county", edits=[('baseline = "mean"', 'baseline = "last_year"')])
    utility.add_account(balance=-9000)
    for day, register in (
        ("2026-01-26", 20_000),
        ("2026-02-26", 21_000),
        ("2026-12-26", 61_000),
        ("2027-01-26", 91_000),
    ):
        utility.bill(day, register)
    page = ask(utility.member(), repaired_on="2027-01-20", may_spread="no")
    assert "Your usual is 20,000, the same month last year" in page.text


@pytest.mark.long
def test_the_offices_delay_costs_no_penalty_on_the_credit(sqlite_utility):
    ask(leaked(sqlite_utility).member(), may_spread="no")
    sqlite_utility.clock("2026-03-18T09:00")
    sqlite_utility.decide()
    assert sqlite_utility.balance() == "287.34"


@pytest.mark.long
def test_a_leak_is_left_out_of_the_baseline(adjusted):
    adjusted.bill("2026-03-16", 65_000 + 12_000)
    assert "Usual is 5,000" in adjusted.messages("high_usage")[-1].body


@pytest.mark.long
def test_a_leak_does_not_count_toward_an_upgrade_and_undoes_one_that_it_caused(sqlite_utility):
    utility = sqlite_utility.start("tri-county")
    utility.add_account(balance=-9000)
    for month, register in enumerate((51_000, 102_000, 202_000), 1):
        utility.bill(f"2026-0{month}-26", register)
    assert utility.amounts("membership") == ["1500.00"]
    ask(utility.member(), repaired_on="2026-03-20", may_spread="no")
    utility.decide()
    utility.bill("2026-04-26", 203_000)
    assert (utility.amounts("reversal"), utility.amounts("bill")[-1]) == (["-1500.00"], "36.93")


@pytest.mark.long
def test_the_sewer_average_is_worked_out_again_without_the_leak(sqlite_utility):
    leaks = ("[requests.board_order]", "[requests.leak_adjustment]\npercent_forgiven = 50")
    utility = sqlite_utility.start("security", "2025-12-01T09:00", [leaks])
    utility.add_account(meter_size="3/4", balance=-900, last_read_date="2025-11-15")
    for day, register in (("2025-12-15", 3000), ("2026-01-15", 8000), ("2026-02-15", 38_000)):
        utility.bill(day, register)
    ask(utility.member(), bill="3", repaired_on="2026-02-10")
    utility.decide()
    utility.bill("2026-03-15", 38_000)
    assert utility.amounts("bill")[-1] == "45.92"  # 14.46 + 6.50 + 4 × 6.24


@pytest.mark.long
def test_an_arrangement_has_a_schedule_and_only_what_has_fallen_due_is_overdue(adjusted):
    member = adjusted.member().ask("arrangement")
    assert (
        "$261.22 in 6 monthly payments of $43.53. The last is $43.57. The first is due Mar 15, 2026"
        in member.text
    )
    adjusted.decide()
    assert (
        "You owe $43.53 Due Mar 15, 2026, by 4:30 pm. That is for installment 1 of 6. Another $217.69 is due"
        in member.open("/").text
    )
    adjusted.pay_at("2026-03-15T10:00", "43.53")
    assert adjusted.state("2026-04-24T16:30") == ("217.69", "active")
    assert (
        "1 of 6 Mar 15, 2026: $43.53 Paid Apr 15, 2026: $43.53 $43.53 overdue"
        in member.open("/requests/2").text
    )
    assert (
        "no other extension until your payment arrangement is paid"
        in member.open("/accounts/1/requests/new/rollover").text
    )
    assert adjusted.state("2026-04-24T16:31") == ("417.69", "locked")
    adjusted.pay("2026-04-24T16:31", "243.53")
    assert adjusted.state() == ("174.16", "active")


@pytest.mark.parametrize(
    ("paid", "words"),
    [("161.22", "3 monthly payments of $33.33"), ("161.21", "6 monthly"), ("261.22", "Nothing is left")],
)
@pytest.mark.long
def test_the_months_depend_on_what_remains(adjusted, paid, words):
    adjusted.pay("2026-02-26", paid)
    member = adjusted.member().open("/accounts/1/requests/new/arrangement")
    assert words in (member.submit() if member.page.select("main form") else member).text


@pytest.mark.long
def test_there_is_no_cutoff_while_it_waits_and_time_afterward_to_ask_for_months(sqlite_utility):
    ask((utility := leaked(sqlite_utility)).member(), may_spread="yes")
    assert utility.state("2026-03-25T09:00")[1] == "active"
    utility.decide()
    assert "by Mar 28, 4:30 pm to avoid shut-off" in utility.messages("request")[-1].body
    utility.member().follow("monthly payments").submit().sign()
    assert utility.state("2026-04-10T09:00")[1] == "active"


@pytest.mark.long
def test_asking_again_and_again_does_not_hold_off_the_cutoff_again(adjusted):
    adjusted.clock("2026-03-24T09:00")
    adjusted.member().ask("arrangement").submit("Withdraw")
    assert "no shut-off while" not in adjusted.member().ask("arrangement").text
    assert adjusted.state("2026-03-27T16:31")[1] == "locked"


@pytest.mark.parametrize(("used", "months"), [(70_000, 6), (71_000, 9), (148_000, 9), (149_000, 12)])
@pytest.mark.long
def test_a_larger_leak_bill_is_spread_over_nine_or_twelve_months(sqlite_utility, used, months):
    """What remains is $297.02, $300.60, $597.67 and $601.67."""
    utility = sqlite_utility.start("tri-county")
    utility.add_account(balance="-64.97")
    utility.bill("2026-01-26", 5000)
    utility.bill("2026-02-26", 5000 + used)
    utility.staff().open("/office").follow("Review").submit(decision="accepted")
    utility.run("bill")
    ask(utility.member(), may_spread="yes")
    utility.decide()
    assert f"in {months} monthly payments" in utility.member().ask("arrangement").text


@pytest.mark.long
def test_a_tenant_can_spread_the_rest_with_the_owners_leave(sqlite_utility):
    utility = leaked(sqlite_utility, tenant_name="Sample Tenant")
    tenant = ask(utility.member(role="tenant"))
    utility.member().open("/requests/1").sign("Sign", may_spread="yes")
    utility.decide()
    tenant.ask("arrangement")
    utility.decide()
    assert utility.amounts("instalment") == ["43.53"] * 5 + ["43.57"]
