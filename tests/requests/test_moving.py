"""Tenants, moves, transfers and the end of a membership."""

import pytest

from tests.support.files import PDF, upload
from tests.support.utility import PASSWORD

PERSON = {"name": "Sample Newcomer", "phone": "4055550102", "address": "1 Sample Road"}


def owning():
    return PERSON | {"licence": "LICENCE-123", "deed": upload(PDF), "photo_id": upload(), "is_llc": "no"}


def add_tenant(utility, **answers):
    return utility.member().ask(
        "tenant",
        **{"tenant_name": "Sample Tenant", "tenant_email": "t@example.com", "moves_in": "2026-01-20"}
        | answers,
    )


@pytest.fixture
def home(sqlite_utility):
    sqlite_utility.start("tri-county").add_account()
    return sqlite_utility


@pytest.fixture
def sewer(sqlite_utility):
    sqlite_utility.start("sewer-rule-9").add_account(deposit=30, balance=100, meter="M1")
    return sqlite_utility


@pytest.mark.long
def test_the_owner_starts_the_tenant_completes_and_both_get_the_bill(utility):
    utility.start("tri-county").add_account()
    add_tenant(utility)
    tenant = utility.visitor().open(utility.messages("join")[0].link).submit(password=PASSWORD)
    tenant.follow("Add a tenant").sign("Sign", tenant_phone="405 555 0102")
    assert tenant.open("/accounts/1").status == 404
    utility.decide()
    utility.bill("2026-01-26", 1000)
    utility.bill("2026-02-26", 2000)
    assert utility.amounts("charge") == ["50.00"]
    assert [each.recipient for each in utility.messages("bill_ready")] == [
        "owner1@example.com",
        "t@example.com",
    ] * 2
    assert "Account 1, tenant" in tenant.open("/").text


def test_a_tenant_with_no_email_signs_at_the_office_and_gets_a_code(home):
    assert "email address of their own" in add_tenant(home, tenant_email="owner1@example.com").text
    add_tenant(home, tenant_email="")
    home.decide("Record the signature", signature="Sample Tenant")
    home.decide()
    assert home.code(role="tenant")


@pytest.mark.long
def test_a_tenant_who_has_left_gets_the_final_bill_and_no_other(sqlite_utility):
    utility = sqlite_utility.start("tri-county")
    utility.add_account(tenant_name="Sample Tenant")
    tenant = utility.member(role="tenant").ask("problem", problem="other", what="A noise", indoors="no")
    utility.member().ask("move_out", who="tenant", last_day="2026-01-31")
    utility.decide()
    utility.clock("2026-02-01T09:00")
    assert (
        "cannot be before Feb 1" in add_tenant(utility, tenant_name="Sample Next", moves_in="2026-01-31").text
    )
    utility.close_order(read_1="3000")
    utility.run("bill")
    assert utility.state()[1] == "active"
    utility.bill("2026-02-26", 4000)
    assert [tenant.open(path).status for path in ("/accounts/1", "/accounts/1/bills/2")] == [404, 404]
    told = [each.recipient for each in utility.messages("bill_ready")]
    assert told == ["tenant1@example.com", "owner1@example.com", "owner1@example.com"]


@pytest.mark.long
def test_a_sale_locks_the_meter_until_the_transfer_which_needs_nothing_owing(home):
    seller = home.member().ask("move_out", last_day="2026-01-20")
    home.decide()
    home.close_order(read_1="1000")
    assert home.state() == ("36.93", "locked")
    buyer = home.applicant().ask("/apply/transfer", closing="2026-01-21", **owning() | {"is_llc": "yes"})
    assert "closes on Jan 21" in home.decide(account="1").text
    home.clock("2026-01-21T09:00")
    assert "is not a known account" in home.decide(account="7").text
    assert "owes $36.93" in home.decide(account="1").text
    home.pay("2026-01-21", "36.93")
    home.decide(account="1")
    assert (home.state(), home.orders()[-1]) == (("50.00", "active"), ("unlock", "open"))
    assert "at Commercial rates" in buyer.open("/requests/2").text
    assert "Bill for" not in buyer.open("/accounts/1/bills").text
    assert seller.open("/accounts/1").status == 404
    assert any("Someone else has this service" in each.body for each in home.messages("request"))


@pytest.mark.long
def test_a_locked_account_cannot_be_transferred(sqlite_utility):
    utility = sqlite_utility.start("tri-county")
    utility.add_account(balance=50, balance_due_date="2026-01-15")
    utility.clock("2026-01-25T09:00")
    utility.applicant().ask("/apply/transfer", closing="2026-01-21", **owning())
    assert "not an active standard account" in utility.decide(account="1").text


@pytest.mark.long
def test_a_deed_is_for_its_owner_and_the_office_and_numbers_stay_out_of_everything_else(
    sqlite_utility, caplog
):
    utility = sqlite_utility.start("tri-county")
    utility.add_account(last_read_date="2026-01-20")
    buyer = utility.applicant().ask("/apply/transfer", closing="2026-01-20", tax_id="TAX-456", **owning())
    clerk = utility.decide(account="1")
    buyer.ask("tenant", tenant_name="Sample Tenant", moves_in="2026-01-20")
    utility.decide("Record the signature", signature="Sample Tenant")
    utility.decide()
    assert (
        buyer.open("/requests/1/files/1").response.data
        == clerk.open("/office/requests/1/files/1").response.data
        == PDF
    )
    tenant, auditor = utility.member(role="tenant"), utility.staff("auditor")
    assert [
        tenant.open(path).status for path in ("/requests/1", "/requests/1/files/1", "/requests/2/files/1")
    ] == [404] * 3
    assert auditor.open("/office/requests/1/files/1").status == 404
    assert utility.staff("technician").open("/office/requests/1/files/1").status == 403
    assert "LICENCE-123" in clerk.open("/office/requests/1").text
    elsewhere = [auditor.open(path).text for path in ("/office/requests/1", "/office/audit")]
    elsewhere += [utility.run("export", name) for name in ("ledger", "balances", "messages", "codes")]
    elsewhere += [caplog.text, *(each.body for each in utility.messages())]
    assert not [text for text in elsewhere if "LICENCE-123" in text or "TAX-456" in text]


@pytest.mark.long
def test_each_occupant_has_an_account_with_its_own_opening_and_final_bills(sewer):
    sewer.member().ask("move_out", last_day="2026-01-20")
    sewer.decide()
    newcomer = sewer.applicant().ask("/apply/move_in", first_day="2026-01-20", role="tenant", **PERSON)
    assert "Enter its move-out first" in sewer.decide(account="1").text
    sewer.close_order(read_1="5")
    assert sewer.amounts("bill") == ["33.68"]  # 20.00 × 36 / 30.4 + 5 × 2.00
    assert sewer.state() == ("103.68", "closed")
    sewer.decide(account="1")
    assert "Nothing is due" in newcomer.open("/").text
    sewer.clock("2026-01-30T09:00")
    sewer.load("reads", "meter,date,read\nM1,2026-01-30,6")
    sewer.run("bill")
    sewer.bill("2026-03-01", 11, account="2")
    assert sewer.amounts("bill", "2") == ["20.00", "18.58"]  # The minimum added 11.42 to 6.58 + 2.00.


@pytest.mark.long
def test_a_stay_of_under_a_month_keeps_the_minimum_and_a_deposit_comes_back(sqlite_utility):
    utility = sqlite_utility.start(
        "sewer-rule-9", edits=[("owners_only = false", "owners_only = true\ndeposit = 60.00")]
    )
    utility.add_account(class_="flat", last_read_date="2026-01-01", last_read="")
    utility.run("bill")
    utility.member().ask("move_out", last_day="2026-01-20")
    utility.decide()
    assert utility.amounts("bill") == ["45.00", "-16.87"]  # 19 days of 30.4 cost 28.13.
    newcomer = utility.applicant()
    assert (
        "must be in the owner's name"
        in newcomer.ask("/apply/move_in", first_day="2026-01-22", role="tenant", **PERSON).text
    )
    newcomer.submit(role="owner").sign()
    utility.decide(account="1")
    utility.clock("2026-01-22T09:00")
    utility.run("bill")
    assert utility.state(account="2") == ("105.00", "active")
    newcomer.ask("/accounts/2/requests/new/move_out", last_day="2026-01-28")
    utility.decide()
    assert utility.state("2026-01-28T09:00", "2") == ("45.00", "closed")


@pytest.mark.parametrize("method", ["cash", "cashiers_check", "money_order"])
@pytest.mark.long
def test_where_debt_stays_with_the_property_a_final_read_shuts_off_until_certified_funds(
    sqlite_utility, method
):
    utility = sqlite_utility.start("security")
    utility.add_account(meter_size="3/4", tenant_name="Sample Tenant")
    utility.member().ask("move_out", who="tenant", last_day="2026-01-20")
    utility.decide()
    utility.close_order(read_1="0")
    assert utility.state() == ("49.04", "locked")
    newcomer = utility.applicant().ask("/apply/move_in", first_day="2026-01-21", role="tenant", **PERSON)
    utility.decide(account="1")
    utility.pay_at("2026-01-21T10:00", "49.04")
    assert "cash or certified funds" in newcomer.open("/").text
    utility.staff().open("/office/accounts/1").follow("Check payment").follow("Reverse it").submit(
        cause="mistake", reason="Not certified"
    )
    utility.pay("2026-01-21", "49.04", method=method)
    assert utility.state() == ("0.00", "active")


@pytest.mark.long
def test_forfeiture_needs_nothing_owing_and_ends_with_a_final_bill(sqlite_utility):
    utility = sqlite_utility.start("tri-county")
    utility.add_account(balance=5)
    member = utility.member()
    assert "Everything must be paid first. You owe $5.00." in member.follow("Requests").text
    utility.pay("2026-01-20", 5)
    member.ask("forfeiture")
    utility.decide()
    utility.close_order(read_1="1000")
    assert utility.state("2026-09-01T09:00") == ("40.62", "closed")
    assert "This account is closed" in member.open("/").text


def test_leaving_the_system_waits_for_the_removal_cost(sqlite_utility):
    utility = sqlite_utility.start("red-rock")
    utility.add_account()
    utility.add_account("2", tenant_name="Sample Tenant")
    assert "Report their move-out first" in utility.member("2").follow("Requests").text
    utility.member().ask("forfeiture")
    utility.decide(removal="400")
    assert utility.orders() == []
    utility.pay("2026-01-20", 400)
    assert utility.orders() == [("final_read", "open")]


@pytest.mark.long
def test_a_transfer_needs_the_right_address_and_the_sellers_move_out_finished(home):
    home.add_account("2")
    home.applicant().ask("/apply/transfer", closing="2026-01-20", **owning())
    assert "Account 2 is 2 Sample Road. If that is the one" in home.decide(account="2").text
    assert "has not been read and billed" in home.decide().text
    home.member().ask("move_out", last_day="2026-01-20")
    home.decide()
    assert "move-out in progress" in home.staff().open("/office/requests/1").submit("Approve").text


@pytest.mark.long
def test_a_final_read_counts_from_the_signed_day_and_cannot_be_taken_sooner(sewer):
    sewer.member().ask("move_out", last_day="2026-01-24")
    sewer.decide()
    assert "cannot be taken sooner" in sewer.close_order(read_1="5").text
    sewer.clock("2026-01-26T09:00")
    sewer.close_order(read_1="5")
    assert "Bill for Dec 15 to Jan 24" in sewer.run("export", "ledger")


def test_a_move_out_can_be_called_off_until_the_read(sqlite_utility):
    utility = sqlite_utility.start("tri-county")
    utility.add_account(tenant_name="Sample Tenant")
    tenant = utility.member(role="tenant")
    owner = utility.member().ask("move_out", who="tenant", last_day="2026-01-31")
    utility.decide()
    assert "access and alerts end after Jan 31" in utility.messages("request")[-1].body
    assert utility.messages("request")[-1].recipient == "tenant1@example.com"
    owner.open("/requests/1").submit("Withdraw")
    utility.clock("2026-02-05T09:00")
    assert (tenant.open("/accounts/1").status, utility.orders()) == (200, [("final_read", "cancelled")])


@pytest.mark.long
def test_a_charge_for_the_next_bill_is_not_shown_as_due_with_this_one(home):
    home.bill("2026-01-26", 1000)
    add_tenant(home, tenant_email="")
    home.decide("Record the signature", signature="Sample Tenant")
    home.decide()
    assert (
        "You owe $36.93 Due Feb 15, 2026, by 4:30 pm. Another $50.00 is due with your next bill"
        in home.member().text
    )


@pytest.fixture
def indebted(sqlite_utility):
    """The sewer tariff with a cutoff, which this debt meets on February 15."""
    cutoff = '[delinquency.cutoff]\nday = 15\ntime = "08:00"\nnotice_days = 10\n\n[alerts]\n'
    sqlite_utility.start("sewer-rule-9", edits=[("[alerts]\n", cutoff)])
    sqlite_utility.add_account(balance=100, balance_due_date="2026-01-15")
    return sqlite_utility


def change_occupant(utility, day):
    utility.member().ask("move_out", last_day=day)
    utility.decide()
    utility.close_order(read_1="5")
    newcomer = utility.applicant().ask("/apply/move_in", first_day=day, role="tenant", **PERSON)
    utility.decide(account="1")
    return newcomer


@pytest.mark.long
def test_a_new_tenant_neither_owes_nor_is_cut_off_for_the_last_occupants_debt(indebted):
    newcomer = change_occupant(indebted, "2026-01-20")
    assert indebted.state("2026-04-01T09:00", "2") == ("0.00", "active")
    assert (indebted.state(), indebted.orders()) == (("133.68", "closed"), [("final_read", "done")])
    assert newcomer.open("/accounts/1").status == 404


@pytest.mark.parametrize("lock", ["cancelled", "done"])
@pytest.mark.long
def test_a_lock_for_the_last_occupants_debt_comes_off_for_the_new_one(indebted, lock):
    indebted.mail_letters("2026-02-05T10:00")
    indebted.clock("2026-02-16T09:00")
    if lock == "done":
        indebted.close_order()
    change_occupant(indebted, "2026-02-16")
    assert indebted.state(account="2") == ("0.00", "active")
    assert indebted.orders() == [("lock", lock), ("final_read", "done"), ("unlock", "open")]


@pytest.mark.parametrize(("day", "status"), [("2026-04-20", "pulled"), ("2026-08-20", "forfeited")])
@pytest.mark.long
def test_a_meter_pulled_for_the_last_occupants_debt_is_set_again_for_the_new_one(sqlite_utility, day, status):
    rules = (
        '[delinquency.cutoff]\nday = 15\ntime = "08:00"\nnotice_days = 10\n\n'
        "[delinquency.forfeiture]\npull_after_days = 60\nnotice_days = 10\n"
        "reinstate_within_days = 90\nreinstatement_fee = 250.00\n\n[alerts]\n"
    )
    utility = sqlite_utility.start("sewer-rule-9", edits=[("[alerts]\n", rules)])
    utility.add_account(balance=100, balance_due_date="2026-01-15")
    for noticed_at, moment in (
        ("2026-02-05T10:00", "2026-02-16T09:00"),
        ("2026-03-06T10:00", "2026-04-20T09:00"),
    ):
        utility.mail_letters(noticed_at)
        utility.clock(moment)
        utility.close_order()
    assert utility.state(f"{day}T10:00")[1] == status
    change_occupant(utility, day)
    assert utility.state(account="2") == ("0.00", "active")
    assert utility.orders()[-1] == ("set_meter", "open")


@pytest.mark.long
def test_once_the_meter_is_out_a_tenant_can_still_move_out_but_a_member_has_nothing_to_transfer(
    sqlite_utility,
):
    utility = sqlite_utility.start("tri-county")
    utility.add_account(balance=100, balance_due_date="2026-01-15", tenant_name="Sample Tenant")
    utility.mail_letters("2026-04-05T10:00")
    assert utility.state("2026-05-20T09:00")[1] == "pulled"
    owner = utility.member()
    form = owner.open("/accounts/1/requests/new/move_out").text
    assert "Sample Tenant, the tenant" in form and "the owner" not in form
    owner.ask("move_out", who="tenant", last_day="2026-05-20")
    utility.decide()
    utility.close_order(read_1="0")
    assert utility.state("2026-05-22T09:00")[1] == "pulled"
    assert "does not apply" in owner.open("/accounts/1/requests/new/move_out").text


@pytest.mark.long
def test_a_leak_between_tenants_is_told_to_the_owner_alone(sqlite_utility):
    utility = sqlite_utility.start("tri-county", "2026-06-20T09:00")
    utility.add_account(tenant_name="Sample Leaver", last_read_date="2026-06-01", balance=-900)
    utility.member(role="tenant")
    utility.member().ask("move_out", who="tenant", last_day="2026-06-30")
    utility.decide()
    utility.clock("2026-07-07T09:00")
    flow = [f"1,2026-07-0{5 + n // 24} {n % 24:02}:00,2" for n in range(30)]
    utility.load("intervals", "\n".join(["account,start,usage", *flow]))
    assert [each.recipient for each in utility.messages("high_usage")] == ["owner1@example.com"]


@pytest.mark.long
def test_a_new_tenant_sees_no_bill_or_usage_from_before_moving_in(sqlite_utility):
    utility = sqlite_utility.start("tri-county", "2026-06-20T09:00")
    utility.add_account(tenant_name="Sample Tenant", tenant_since="2026-07-01", last_read_date="2026-06-01")
    utility.bill("2026-07-01", 4321)
    utility.bill("2026-08-01", 5321)
    tenant = utility.member(role="tenant")
    assert [tenant.open(f"/accounts/1/bills/{n}").status for n in (1, 2)] == [404, 200]
    rows = tenant.open("/accounts/1/usage.csv").response.text.splitlines()[1:]
    assert [row.split(",")[-2] for row in rows] == ["1000"]


@pytest.mark.parametrize(("class_", "fee"), [("commercial", "50.00"), ("industrial", "100.00")])
@pytest.mark.long
def test_the_transfer_fee_goes_by_class(sqlite_utility, class_, fee):
    utility = sqlite_utility.start("tri-county")
    utility.add_account(class_=class_, last_read_date="2026-01-20")
    utility.applicant().ask("/apply/transfer", closing="2026-01-20", **owning())
    utility.decide(account="1")
    assert utility.amounts("charge") == [fee]
