"""Payment plans through the pages. tests/delinquency/test_plan_rules.py has their deadlines."""

import pytest

from portal.accounts.lookup import lock_account
from portal.core.errors import InvalidValue
from portal.ledger.enums import Cause
from portal.ledger.posting import Origin
from portal.payments.autopay.schedule import due_at_draft, next_draft
from portal.servicing.account_rules import apply_account_rules
from portal.servicing.payment_plans import start_monthly_plan
from tests.requests.test_leaks import ask as claim_leak
from tests.requests.test_leaks import leaked

NEW = "/office/accounts/1/requests/new"


def behind(utility, policy="example", **columns):
    """It owes $300 from Feb 15, and a $30 penalty. The cutoff is Feb 24."""
    utility.start(policy).add_account(balance="300", balance_due_date="2026-02-15", **columns)
    utility.clock("2026-02-18T09:00")
    return utility


def pay_now(utility):
    [row] = utility.export("due")
    return row["pay_now"]


@pytest.mark.long
def test_a_member_sees_the_schedule_signs_and_pays_what_is_shown(utility):
    member = (
        behind(utility, email="owner1@example.com", last_read_date="2026-01-15")
        .member()
        .follow("a payment plan")
    )
    assert "6 months: $44.00 a month" in member.text
    member.submit("Continue", months="6")
    assert "You pay $330.00 as $66.00 down, and then 6 monthly payments of $44.00." in member.text
    assert "Feb 25, 2026 $66.00 down Mar 15, 2026 $44.00 Apr 15, 2026 $44.00" in member.text
    member.sign()
    utility.decide()
    told_before = len(utility.told("cutoff_warning") + utility.told("past_due"))
    assert pay_now(utility) == "66.00"
    utility.pay_at("2026-02-25T16:00", "66")
    utility.bill("2026-02-26", 5000, read_on="2026-02-15")
    assert pay_now(utility) == "108.97"  # With the $64.97 bill.
    dashboard = member.open("/").text
    assert "Installments paid: 0 of 6. $264.00 is left" in dashboard
    assert "If an installment or a new bill is 30 days late, the plan ends." in dashboard
    utility.pay_at("2026-03-15T16:00", "108.97")
    assert utility.state("2026-04-10T09:00") == ("220.00", "active")
    assert utility.amounts("penalty") == ["30.00"]
    assert len(utility.told("cutoff_warning") + utility.told("past_due")) == told_before


@pytest.mark.long
def test_a_late_approval_keeps_the_amounts_and_counts_what_was_paid_meanwhile(sqlite_utility):
    utility = behind(sqlite_utility, tenant_name="Sample Tenant")
    assert "The owner must sign" in utility.member(role="tenant").ask("payment_plan", months="6").text
    utility.member().open("/requests/1").sign("Sign")
    utility.pay_at("2026-02-26T10:00", "66")
    utility.clock("2026-03-02T09:00")
    utility.decide()
    assert (utility.amounts("instalment"), utility.state()) == (["44.00"] * 6, ("264.00", "active"))
    assert "Mar 9, 2026: $66.00 down Paid Apr 15, 2026: $44.00" in utility.member().open("/requests/1").text


@pytest.mark.long
def test_a_plan_that_ends_is_told_of_and_a_check_keyed_late_brings_it_back(utility):
    behind(utility, email="owner1@example.com").member().ask("payment_plan", months="6")
    utility.decide()
    utility.clock("2026-02-27T09:00")
    assert "has ended. The $330.00 that is left is due by Mar 7, 2026." in " ".join(utility.told("past_due"))
    assert pay_now(utility) == "330.00"
    utility.pay("2026-02-25", "66")
    assert pay_now(utility) == "44.00"


@pytest.mark.parametrize(
    "policy",
    [
        "tests/data/releases/0.1.0-policies/tri-county.toml",
        *(pytest.param(name, marks=pytest.mark.long) for name in ("red-rock", "sewer-rule-9", "trinity")),
    ],
)
@pytest.mark.long
def test_the_office_can_set_one_up_and_end_it_under_any_policy(sqlite_utility, policy):
    utility = sqlite_utility.start(policy)
    utility.add_account(balance="100", balance_due_date="2026-01-15")
    clerk = utility.staff()
    assert utility.member().open("/accounts/1/requests/new/payment_plan").status == 404
    for answers, message in [
        ({}, "Give either"),
        ({"months": "2.5"}, "whole number"),
        ({"months": "2", "down": "100"}, "less than the $100.00"),
        ({"monthly": "0"}, "at least $0.84"),
    ]:
        assert message in clerk.ask(f"{NEW}/office_plan", **{"months": "", "down": ""} | answers).text
    clerk.ask(f"{NEW}/office_plan", monthly="40")
    assert (utility.amounts("instalment"), pay_now(utility)) == (["40.00", "40.00", "20.00"], "40.00")
    assert "end that one first" in clerk.open(f"{NEW}/office_plan").text
    assert "$100.00 that is left is due by Jan 30" in clerk.ask(f"{NEW}/plan_ending", why="New terms").text
    assert pay_now(utility) == "100.00"
    clerk.ask(f"{NEW}/office_plan", months="4")
    assert (utility.balance(), pay_now(utility)) == ("100.00", "25.00")


@pytest.mark.long
def test_a_down_payment_unlocks_and_its_return_ends_the_plan(sqlite_utility):
    utility = behind(sqlite_utility)
    utility.clock("2026-02-26T09:00")
    page = utility.member().follow("a payment plan").submit("Continue", months="4")
    assert "$106.00 down" in page.text and "The down payment restores service." in page.text
    page.sign()
    utility.decide()
    assert "To restore service, pay $106.00" in utility.member().text
    utility.pay_at("2026-02-27T09:00", "106")
    assert utility.state() == ("424.00", "active")
    utility.clock("2026-03-09T09:00")
    utility.staff().open("/office/accounts/1").follow("Check payment").follow("Reverse").submit(
        cause="returned", reason="No funds"
    )
    assert utility.state("2026-03-23T09:00") == ("565.00", "active")  # With the $35 fee.
    assert pay_now(utility) == "565.00"
    assert (
        "There is no other extension" in utility.member().open("/accounts/1/requests/new/payment_plan").text
    )


@pytest.mark.long
def test_there_is_no_plan_during_a_rollover_and_no_rollover_during_a_plan(sqlite_utility):
    member = behind(sqlite_utility).member()
    clerk = sqlite_utility.staff()
    member.ask("payment_plan", months="6")
    assert "arrangement is waiting" in member.open("/accounts/1/requests/new/rollover").text
    member.open("/requests/1").submit("Withdraw").ask("rollover")
    assert "A rollover is waiting" in member.open("/accounts/1/requests/new/payment_plan").text
    sqlite_utility.decide()
    assert "A rollover is open until Mar 24" in member.open("/accounts/1/requests/new/payment_plan").text
    assert "A rollover is open until Mar 24" in clerk.open(f"{NEW}/office_plan").text


@pytest.mark.long
def test_there_is_no_leak_arrangement_during_a_rollover(sqlite_utility):
    claim_leak(leaked(sqlite_utility).member(), may_spread="yes")
    sqlite_utility.decide()
    sqlite_utility.member().ask("rollover")
    sqlite_utility.decide()
    assert "A rollover is open" in sqlite_utility.member().open("/accounts/1/requests/new/arrangement").text


@pytest.mark.long
def test_a_bill_in_a_plan_can_be_canceled_once_the_plan_is_ended(sqlite_utility):
    utility = sqlite_utility.start()
    utility.add_account()
    utility.bill("2026-01-26", 5000, read_on="2026-01-15")
    clerk = utility.staff().ask(f"{NEW}/office_plan", months="3")
    assert "End the plan first" in clerk.open("/office/bills/1/cancel").submit(reason="Misread").text
    clerk.ask(f"{NEW}/plan_ending", why="A misread").open("/office/bills/1/cancel").submit(reason="Misread")
    assert (utility.balance(), pay_now(utility)) == ("0.00", "0.00")
    utility.run("bill")
    assert pay_now(utility) == "64.97"


@pytest.mark.long
def test_a_plan_keeps_its_dates_after_the_account_closes(sqlite_utility):
    utility = sqlite_utility.start("sewer-rule-9")
    utility.add_account(balance="120", balance_due_date="2026-01-15", last_read_date="2026-01-20")
    utility.staff().ask(f"{NEW}/office_plan", months="3")
    utility.member().ask("move_out", last_day="2026-01-20")
    utility.decide()
    utility.close_order(read_1="0")
    assert utility.state()[1] == "closed"
    assert "Mar 20, 2026: $40.00" in utility.member().text


def test_an_import_can_ask_for_so_much_a_month_and_autopay_draws_only_that(sqlite_utility):
    utility = behind(sqlite_utility)
    origin = Origin("old plan:1", Cause.ACCOUNT_IMPORT)
    with utility.district.write() as step:
        account = lock_account(step, 1)
        with pytest.raises(InvalidValue, match=r"at least \$2\.75"):
            start_monthly_plan(step, account, origin, 100)
        for _again in range(2):
            start_monthly_plan(step, account, origin, 12_500)
        apply_account_rules(step, [account])
    assert utility.amounts("instalment") == ["125.00", "125.00", "80.00"]
    with utility.district.read() as step:
        assert due_at_draft(step, 1, next_draft(step.policy, step.now)) == 12_500
