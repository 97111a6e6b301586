"""Each tenant sees and keeps what is theirs, however many there are."""

import pytest

from portal.accounts.lookup import get_account
from portal.accounts.people import unclaimed_ids
from portal.printing.copies import MailPiece, Site
from tests.support.moves import NEWCOMER, return_check, told_of_bills
from tests.support.utility import PASSWORD


def move_in(utility, name, day):
    email = f"{name.lower()}@example.com"
    utility.member().ask("tenant", tenant_name=f"Sample {name}", tenant_email=email, moves_in=day)
    tenant = utility.visitor().open(utility.messages("join")[-1].link).submit(password=PASSWORD)
    tenant.follow("Add a tenant").sign("Sign")
    utility.decide()
    return tenant


def move_out(utility, who, day):
    utility.member().ask("move_out", who=who, last_day=day)
    return utility.decide()


@pytest.mark.long
def test_a_new_tenant_is_warned_of_the_last_ones_debt_but_not_shown_their_returned_checks(sqlite_utility):
    utility = sqlite_utility.start("tri-county", "2026-01-10T09:00")
    utility.add_account(balance=100, balance_due_date="2026-01-15")
    utility.pay("2026-01-10", 40)
    return_check(utility)
    utility.pay("2026-01-10", 100)
    utility.clock("2026-01-16T09:00")
    tenant = move_in(utility, "Ash", "2026-01-16")
    return_check(utility)
    assert utility.amounts("penalty") == ["3.50", "6.50"]  # The second came with the return.
    pages = " ".join(tenant.open(f"/accounts/1{page}").text for page in ("/pay", "/bills", "/payments", ""))
    assert "All of the amount due is from before you moved in. The owner is responsible for it" in tenant.text
    assert "must pay by cash" in tenant.text
    utility.clock("2026-01-23T12:00")
    told = [message for message in utility.messages() if message.recipient.startswith(("ash@", "Sample Ash"))]
    assert {"cutoff_warning", "payment_limit"} <= {message.topic for message in told}
    for message in told:
        assert ("from before you moved in" in message.body) == (message.topic == "cutoff_warning")
    everything = pages + " ".join(message.body for message in told)
    assert "eturned" not in everything and "came back" not in everything
    owner = utility.member().text
    assert "came back unpaid" in owner and "before you moved in" not in owner


@pytest.mark.long
def test_a_tenant_who_has_left_keeps_their_records_and_can_dispute_the_final_bill(utility):
    utility.start("example").add_account(tenant_name="Sample Tenant")
    tenant = utility.member(role="tenant")
    utility.pay("2026-01-20", "12.34")
    move_out(utility, "tenant", "2026-01-20")
    utility.clock("2026-01-21T09:00")
    utility.close_order(read_1="1000")
    utility.run("bill")
    utility.pay("2026-01-21", "77.77")
    tenant.open("/").follow("1 Sample Road")
    assert "$12.34" in tenant.text and "77.77" not in tenant.text
    assert "$36.93" in tenant.follow("Bill of Jan 21").text and "77.77" not in tenant.text
    assert [tenant.open(f"/accounts/1{page}").status for page in ("", "/usage", "/pay")] == [404] * 3
    assert tenant.open("/accounts/1/requests/new/problem").status == 404
    assert [tenant.open(f"/accounts/1/{page}").path for page in ("bills", "payments")] == ["/former/2"] * 2
    assert utility.member().open("/former/2").status == 404

    tenant.follow("Dispute").submit("Continue", why="The read is too high").sign()
    utility.decide(decision="It was misread", credit="5.00")
    assert utility.amounts("credit") == ["-5.00"]
    assert "The board has credited $5.00" in tenant.open("/requests/2").text
    assert utility.messages("request")[-1].recipient == "tenant1@example.com"


@pytest.mark.long
def test_several_tenants_come_and_go_alone_and_only_the_last_brings_a_final_read(sqlite_utility):
    utility = sqlite_utility.start("tri-county")
    utility.add_account()
    ash, bay = move_in(utility, "Ash", "2026-01-20"), move_in(utility, "Bay", "2026-01-20")
    again = utility.member().ask("tenant", tenant_name="sample ash", moves_in="2026-01-20")
    assert "already a tenant" in again.text
    utility.bill("2026-01-26", 1000)
    assert told_of_bills(utility) == ["owner1@example.com", "ash@example.com", "bay@example.com"]
    move_out(utility, "3", "2026-01-31")
    utility.clock("2026-02-01T09:00")
    assert [tenant.open("/accounts/1").status for tenant in (ash, bay)] == [200, 404]
    assert utility.orders() == []
    move_out(utility, "tenant", "2026-02-10")
    assert utility.orders() == [("final_read", "open")]


@pytest.mark.long
def test_a_tenant_whose_roommate_leaves_first_after_all_gets_the_final_read(sqlite_utility):
    utility = sqlite_utility.start("tri-county")
    utility.add_account(tenant_name="Sample Tenant")
    move_in(utility, "Ash", "2026-01-20")
    move_out(utility, "2", "2026-02-10")
    move_out(utility, "tenant", "2026-01-31")
    utility.clock("2026-02-09T09:00")
    assert utility.orders() == []
    utility.clock("2026-02-10T09:00")
    assert utility.orders() == [("final_read", "open")]


@pytest.mark.long
def test_a_roommate_who_signs_for_service_need_not_replace_the_tenant(sqlite_utility):
    utility = sqlite_utility.start("security")
    utility.add_account(meter_size="3/4", tenant_name="Sample Tenant")
    first = utility.member(role="tenant")
    second = utility.applicant().ask("/apply/move_in", first_day="2026-01-20", role="tenant", **NEWCOMER)
    utility.decide(account="1", tenants_stay="yes")
    move_out(utility, "2", "2026-01-20")
    assert utility.state("2026-01-21T09:00") == ("0.00", "active")
    assert [tenant.open("/accounts/1").status for tenant in (first, second)] == [404, 200]


def test_the_owners_code_is_on_nothing_that_goes_to_the_rented_house(sqlite_utility):
    utility = sqlite_utility.start("tri-county")
    utility.add_account(tenant_name="Sample Tenant")
    addresses = [(row["role"], row["mailing_address"]) for row in utility.export("codes")]
    assert addresses == [("owner", ""), ("tenant", "1 Sample Road")]
    utility.bill("2026-01-26", 1000)
    clerk = utility.staff()
    paper = [message.body for message in utility.messages()]
    for copy in (1, 2):
        paper.append(clerk.open(f"/office/bills/1?for={copy}").text)
    assert not any(utility.code() in piece for piece in paper)
    assert sum(utility.code(role="tenant") in piece for piece in paper) == 2
    with utility.district.read() as step:
        site = Site("https://example.com", takes_payments=False, is_sandbox=True)
        account = get_account(step, 1)
        codes = [MailPiece(step, site, account, reader).claim_code for reader in account.occupancies]
        assert (codes, unclaimed_ids(step)) == (["", account.occupancies[1].claim_code], [2])


@pytest.mark.long
def test_a_leavers_old_code_stops_working_and_the_one_in_their_email_opens_their_records(sqlite_utility):
    utility = sqlite_utility.start("tri-county")
    utility.add_account(tenant_name="Sample Tenant", tenant_email="t@example.com")
    old_code = utility.code(role="tenant")
    move_out(utility, "tenant", "2026-01-20")
    new_code = utility.code(role="tenant")
    assert new_code in utility.messages("request")[-1].body
    utility.clock("2026-01-22T09:00")
    visitor = utility.visitor().open("/register")
    assert "do not match" in visitor.submit(account="1", code=old_code, email="t@example.com").text
    visitor.submit(code=new_code)
    visitor.open(utility.messages("register")[-1].link).submit(password=PASSWORD)
    assert "Accounts that you have left" in visitor.open("/").text
