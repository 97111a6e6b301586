"""A worried member reads each thing once, and nothing that is stale or that is somebody else's business."""

from decimal import Decimal

import pytest

from portal.core.axes import round_step
from tests.payments.test_autopay import sign_up
from tests.requests.test_tenants import move_in
from tests.support.moves import return_check

pytestmark = pytest.mark.long
CONTACT = {"email": "owner1@example.com", "phone": "4055550101"}


def behind(utility, policy="example", until="2026-02-20T10:00"):
    """$100 was due on Feb 15, and has brought a $10 penalty. The cutoff is on the 24th."""
    utility.start(policy).add_account(balance="100", balance_due_date="2026-02-15", **CONTACT)
    utility.clock(until)
    return utility


def on_autopay(utility, cap="200"):
    utility.start().add_account(**CONTACT)
    sign_up(utility, cap=cap)
    return utility


def test_a_shutoff_is_named_once_and_above_the_button(sqlite_utility):
    member = behind(sqlite_utility).member()
    warning = "Pay $110.00 by Feb 24, 4:30 pm to avoid shut-off and $200 in fees."
    assert warning in member.page.select_one(".hero").get_text()
    assert member.text.count("to avoid shut-off") == 1


def test_a_receipt_that_leaves_service_at_risk_leads_to_paying_the_rest(sqlite_utility):
    member = behind(sqlite_utility).member().follow("Pay now").submit(amount="40").submit().submit("Approve")
    assert member.follow("Pay the rest").page.select_one("#amount")["value"] == "70.00"


def test_a_rollover_does_not_ask_for_what_has_since_been_paid(sqlite_utility):
    utility = behind(sqlite_utility)
    utility.member().ask("rollover")
    utility.decide()
    utility.pay_at("2026-02-21T10:00", 40)
    dashboard = utility.member().text
    assert "Shut-off is paused for now. Pay $70.00" in dashboard
    assert "$110.00" not in dashboard


def test_a_member_who_is_shut_off_sees_the_day_of_the_down_payment(sqlite_utility):
    utility = behind(sqlite_utility, until="2026-02-25T10:00")
    utility.member().ask("payment_plan", months="6")
    utility.decide()
    assert "Pay by Mar 4, 4:30 pm to avoid the end of your payment plan." in utility.member().text
    utility.clock("2026-03-05T10:00")
    hero = utility.member().page.select_one(".hero").get_text()
    assert "$310.00" in hero
    assert " by " not in hero  # The day of the meter's removal is no day to pay by.


def test_a_bill_gives_no_amount_for_later_while_a_shutoff_waits_for_approval(sqlite_utility):
    utility = sqlite_utility.start(
        edits=[("clerk_approves_shutoffs = false", "clerk_approves_shutoffs = true")]
    )
    utility.add_account(balance="100", balance_due_date="2026-02-15", **CONTACT)
    utility.bill("2026-02-26", 3433, read_on="2026-01-15")
    bill = utility.member().open("/accounts/1/bills/1").text
    assert "Pay $110.00 now to avoid shut-off" in bill
    assert "If paid after" not in bill


def test_a_new_tenant_is_not_told_that_an_earlier_check_came_back(sqlite_utility):
    utility = behind(sqlite_utility, "tri-county")
    utility.pay("2026-02-20", 110)
    utility.clock("2026-02-25T10:00")
    tenant = move_in(utility, "Ash", "2026-02-25")
    return_check(utility)
    assert utility.state()[1] == "locked"
    read = [tenant.open(f"/accounts/1{page}").text for page in ("", "/bills", "/pay")]
    assert "$110.00 was overdue on Feb 24, 2026" in read[1]
    read += [message.body for message in utility.messages() if message.recipient == "ash@example.com"]
    assert "returned" not in " ".join(read).lower()


def test_a_bill_that_gives_money_back_is_badged_as_a_credit(sqlite_utility):
    utility = sqlite_utility.start("sewer-rule-9")
    utility.add_account(class_="flat", last_read_date="2026-01-01", last_read="")
    utility.run("bill")
    utility.member().ask("move_out", last_day="2026-01-20")
    utility.decide()
    utility.clock("2026-01-22T09:00")
    assert utility.staff().open("/office/bills/2").page.select_one("h2 .tag").get_text() == "Credit"


@pytest.mark.parametrize(
    ("cap", "advice"),
    [
        ("200", "Autopay will pay this on Feb 10."),
        ("50", "Autopay will not pay your $53.95 on Feb 10. It is over the $50.00 limit."),
    ],
)
def test_a_bills_alert_says_what_autopay_will_do(sqlite_utility, cap, advice):
    utility = on_autopay(sqlite_utility, cap)
    utility.bill("2026-01-26", 3433, read_on="2026-01-15")
    [email] = utility.messages("bill_ready")
    assert f"Amount due: $53.95 by Feb 15, 2026, 4:30 pm.\n{advice}" in email.body
    assert "Previous: 0 on Dec 15, 2025. Present: 3,433 on Jan 15, 2026. Used: 3,433 gallons." in email.body


@pytest.mark.parametrize("overnight", ["nothing", "payment", "turned off"])
def test_a_text_that_waits_for_morning_promises_autopay_only_if_that_is_still_true(sqlite_utility, overnight):
    utility = on_autopay(sqlite_utility)
    utility.agree_to_texts()
    utility.member().open("/accounts/1/alerts").submit("Save", bills="sms")
    utility.clock("2026-01-26T22:00")
    utility.read("2026-01-15", 3433)
    utility.run("bill")
    if overnight == "payment":
        utility.pay_at("2026-01-26T23:00", "53.95")
    elif overnight == "turned off":
        utility.member().open("/accounts/1/autopay").submit("Turn autopay off")
    utility.clock("2026-01-27T09:00")
    [text] = utility.messages("bill_ready")
    assert ("Autopay will pay this" in text.body) == (overnight == "nothing")


@pytest.mark.parametrize(("largest", "step"), [(28, 8), (5, 2), (9, 3), (20_700, 6_000), (55, 15)])
def test_a_charts_gridlines_are_whole_and_round(largest, step):
    assert round_step(Decimal(largest), 4) == step
