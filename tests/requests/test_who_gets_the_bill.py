"""Whoever is responsible gets each bill and can open it, through sales, tenancies and gaps."""

from datetime import date

import pytest
from sqlalchemy import delete

from portal.accounts.enums import OccupantRole
from portal.accounts.receivers import BillDates, can_be_reached, may_mail_code, receivers_of
from portal.accounts.tables import Account, Occupancy, Person, Premises
from portal.messaging.tables import Message
from tests.support.moves import NEWCOMER, sell, told_of_bills
from tests.support.receivers import bills_without_a_receiver, check_every_bill_has_a_receiver


def day(text):
    return date.fromisoformat(f"2026-{text}") if text else None


def account_with(**people):
    """Each is `"role first-day last-day"`, with `-` for no day."""
    account = Account(premises=Premises(address="1 Sample Road"))
    for name, stay in people.items():
        role, first, last = (word.strip("-") for word in stay.split())
        person = Person(name=name, email="", mailing_address="")
        Occupancy(
            account=account, person=person, role=OccupantRole(role), starts_on=day(first), ends_on=day(last)
        )
    return account


SOLD = {"seller": "owner - 01-20", "buyer": "owner 01-21 -"}
LET = {"owner": "owner - -", "first": "tenant - 01-31", "second": "tenant 02-05 -"}
GAP = {"seller": "owner - 01-20", "buyer": "owner 04-01 -"}


@pytest.mark.parametrize(
    ("people", "period", "dated", "receivers"),
    [
        (SOLD, "12-15 01-20", "01-20", "seller"),
        (SOLD, "01-20 02-15", "02-26", "buyer"),  # It opens with the seller's final read.
        (SOLD, "01-01 01-20", "02-03", "seller buyer"),  # The final bill, corrected after the sale.
        (SOLD, "01-01 01-21", "02-03", "seller buyer"),  # The final read was on the closing day.
        (LET, "01-15 01-31", "02-10", "owner first"),
        (LET, "01-31 02-15", "02-26", "owner second"),
        (LET, "01-31 02-05", "02-26", "owner"),
        (GAP, "01-20 02-15", "02-26", "buyer"),
        ({"seller": "owner - 01-20"}, "01-20 02-15", "02-26", ""),
    ],
)
def test_who_receives_a_bill(people, period, dated, receivers):
    starts_on, ends_on = map(day, period.split())
    found = receivers_of(account_with(**people), BillDates(day(dated), starts_on, ends_on))
    assert [occupancy.person.name for occupancy in found] == receivers.split()


@pytest.mark.parametrize(
    ("address", "is_mailed"), [("", False), ("1 SAMPLE RD, Sampleton, OK 73000", False), ("PO Box 1", True)]
)
def test_an_owners_code_is_not_mailed_to_the_rented_house(address, is_mailed):
    owner, first, second = account_with(**LET).occupancies
    owner.person.mailing_address = address
    assert may_mail_code(owner, day("02-02")) == is_mailed
    assert (may_mail_code(first, day("02-02")), may_mail_code(second, day("02-10"))) == (False, True)


def test_someone_who_has_gone_can_be_reached_only_by_email_or_at_a_new_address():
    [owner] = account_with(owner="owner - -").occupancies
    owner.moved_out_on = day("01-20")
    assert [can_be_reached(owner, day(when)) for when in ("01-19", "01-21")] == [True, False]
    owner.person.mailing_address = "9 Other Street"
    assert can_be_reached(owner, day("01-21"))


@pytest.mark.long
def test_a_buyer_who_comes_a_day_after_the_final_read_gets_and_opens_the_first_bill(utility):
    utility.start("tri-county").add_account()
    seller, buyer = sell(utility, paid="36.93")
    utility.bill("2026-02-26", 3000)
    assert told_of_bills(utility) == ["owner1@example.com", "new@example.com"]
    pages = ["/accounts/1/bills/1", "/accounts/1/bills/2", "/accounts/1/bills/2.pdf"]
    assert [buyer.open(path).status for path in pages] == [404, 200, 200]
    assert [seller.open(path).status for path in pages] == [200, 404, 404]
    assert [row.split(",")[-2] for row in buyer.open("/accounts/1/usage.csv").response.text.split()[1:]] == [
        "2000"
    ]
    check_every_bill_has_a_receiver(utility)


def test_a_tenant_who_comes_between_reads_gets_that_bill_but_not_its_usage_history(sqlite_utility):
    utility = sqlite_utility.start("tri-county")
    utility.add_account(tenant_name="Sample Tenant", tenant_since="2026-01-05", mailing_address="PO Box 1")
    utility.bill("2026-01-26", 4321)
    assert told_of_bills(utility) == ["Sample Owner\nPO Box 1", "Sample Tenant\n1 Sample Road"]
    tenant = utility.member(role="tenant")
    assert tenant.open("/accounts/1/bills/1").status == 200
    assert "4321" not in tenant.open("/accounts/1/usage.csv").response.text


def test_turning_off_bills_and_reminders_does_not_stop_the_bill(sqlite_utility):
    utility = sqlite_utility.start("tri-county")
    utility.add_account()
    utility.member().follow("Alerts").submit("Save", bills=[])
    utility.bill("2026-01-26", 1000)
    utility.clock("2026-02-14T12:00")
    assert told_of_bills(utility) == ["owner1@example.com"]
    assert utility.sent("due_soon") == []
    with utility.district.write() as step:
        step.db.execute(delete(Message))
        assert bills_without_a_receiver(step, 1) == ["Bill 1 of account 1 was sent to nobody."]


@pytest.fixture
def empty_house(sqlite_utility):
    """The owner has left no address, and two bills of $49.04 have gone to the house."""
    utility = sqlite_utility.start("security")
    utility.add_account(meter_size="3/4")
    clerk = utility.staff().open("/office/accounts/1").follow("Enter a request").follow("Move")
    clerk.submit("Continue", last_day="2026-01-20").sign()
    utility.decide()
    utility.close_order(read_1="0")
    utility.bill("2026-02-20", 0)
    assert utility.state("2026-04-01T09:00")[0] == "98.08"  # No $10.00 on Feb 25 or Mar 25.
    return utility


@pytest.mark.long
def test_a_bill_that_reaches_nobody_is_shown_to_the_clerk_and_waits_for_an_address(empty_house):
    clerk = empty_house.staff().open("/office")
    assert "A bill on account 1 has reached nobody" in clerk.text
    assert "Nothing was sent" in clerk.submit("Send the unpaid bills").text
    clerk.open("/office/people/1").submit(mailing_address="9 Other Street")
    clerk.open("/office").submit("Send the unpaid bills")
    assert told_of_bills(empty_house)[-2:] == ["Sample Owner\n9 Other Street"] * 2
    assert "has reached nobody" not in clerk.open("/office").text
    assert empty_house.state("2026-04-24T12:00")[0] == "98.08"
    assert empty_house.state("2026-04-25T09:00")[0] == "108.08"
    check_every_bill_has_a_receiver(empty_house)


@pytest.mark.long
def test_a_buyer_after_a_gap_is_told_of_the_debt_that_stays_with_the_property(empty_house):
    buyer = empty_house.applicant().ask("/apply/move_in", first_day="2026-04-01", role="owner", **NEWCOMER)
    empty_house.decide(account="1")
    assert (
        "All of the amount due is from before you moved in. It stays with the property"
        in buyer.open("/").text
    )
    assert "has reached nobody" not in empty_house.staff().open("/office").text
    assert empty_house.state("2026-04-24T12:00")[0] == "98.08"
    assert empty_house.state("2026-04-25T09:00")[0] == "108.08"
