"""A buyer takes over the premises and the meter, and nothing that was the seller's own."""

from datetime import date
from decimal import Decimal

import pytest
from sqlalchemy import select

from portal.accounts.holds import current_holds, place_hold
from portal.accounts.lookup import lock_account
from portal.accounts.pay_links import pay_link
from portal.billing.former_owners import former_owner_balances
from portal.ledger import books
from portal.ledger.balances import balance_in_book
from portal.metering.tables import Read
from portal.reports.catalog import REPORTS
from portal.servicing import protecting
from tests.support.moves import NEWCOMER, return_check, sell, told_of_bills
from tests.support.pseudo_language import english_on
from tests.support.receivers import check_every_bill_has_a_receiver


@pytest.fixture
def home(sqlite_utility):
    sqlite_utility.start("tri-county").add_account()
    return sqlite_utility


def set_aside(utility):
    with utility.district.read() as step:
        return list(former_owner_balances(step).values())


def link_to_pay(utility):
    with utility.district.read() as step:
        return pay_link(step, 1)


@pytest.mark.long
def test_the_sellers_credit_and_deposit_stay_the_sellers_and_are_refunded_once(utility):
    utility.start("tri-county").add_account(deposit=100)
    seller, buyer = sell(utility, paid="165.06")  # 165.06 + 100.00 - 36.93 = 228.13
    assert utility.balance() == "50.00"
    assert "228.13" not in buyer.open("/").text + buyer.open("/accounts/1/bills").text
    assert "We are keeping your $228.13 credit" in seller.open("/").follow("1 Sample Road").text

    clerk = utility.staff().open("/office")
    assert "Sample Owner, the former owner of account 1, is owed $228.13" in clerk.text
    assert "Fill in one box" in clerk.follow("Settle it").submit().text
    form = clerk.fill(check_number="1041")
    for _ in range(2):
        clerk.post(*form)
    assert (set_aside(utility), utility.balance()) == ([], "50.00")
    assert "228.13" not in buyer.open("/accounts/1/bills").text
    assert "Credit refunded by check (1041)" in seller.open("/former/1").text
    assert [message.recipient for message in utility.messages("refund")] == ["owner1@example.com"]
    with utility.district.read() as step:
        assert balance_in_book(step, 1, books.CASH) == 16506 - 22813


@pytest.mark.long
def test_the_sellers_cash_only_bar_pay_link_and_autopay_end(sqlite_utility):
    utility = sqlite_utility.start("example")
    utility.add_account()
    utility.member().open("/accounts/1/autopay").submit(
        "Set up", cap="200", agreed="yes", way="card"
    ).submit()
    for amount in ("5.00", "6.00"):
        utility.pay("2026-01-20", amount)
        return_check(utility)
    assert "must pay by cash" in utility.member().text
    utility.pay("2026-01-20", "106.93", method="cash")  # Two fees of 35.00, and the final bill.
    sellers_link = link_to_pay(utility)
    _, buyer = sell(utility, paid=None)
    assert "must pay by cash" not in buyer.open("/").text and "Set up autopay" in buyer.text
    visitor = utility.visitor()
    assert [visitor.open(link).status for link in (sellers_link, link_to_pay(utility))] == [404, 200]


@pytest.mark.long
def test_the_sellers_rollovers_do_not_count_against_the_buyer(sqlite_utility):
    utility = sqlite_utility.start("tri-county", edits=[("most_a_year = 3", "most_a_year = 1")])
    utility.add_account(balance=10, balance_due_date="2026-01-15")
    utility.member().ask("rollover")
    utility.decide()
    _, buyer = sell(utility, paid="46.93")
    utility.bill("2026-01-30", 2000)
    utility.clock("2026-02-17T09:00")
    assert buyer.ask("rollover").path == "/requests/4"


@pytest.mark.long
def test_the_sellers_check_that_bounces_after_the_sale_is_not_the_buyers_trouble(home):
    seller, buyer = sell(home, paid="36.93")
    home.bill("2026-01-30", 2000)
    home.pay_at("2026-02-02T09:00", "86.93", method="cash")
    home.clock("2026-02-26T09:00")  # Past the seller's due date, and the cutoff.
    return_check(home)
    assert home.state("2026-04-01T09:00") == ("0.00", "active")
    assert set_aside(home) == [3693 + 3500]
    assert [message.recipient for message in home.messages("payment_failed")] == ["owner1@example.com"]
    assert "eturned" not in buyer.open("/accounts/1/bills").text
    assert "You still owe $71.93" in seller.open("/former/1").text
    assert "former owner of account 1, owes $71.93" in home.staff().open("/office").text


@pytest.mark.long
@pytest.mark.parametrize(("register", "cents"), [("500", -346), ("2000", 699)])
def test_a_final_bill_that_is_corrected_after_the_sale_is_settled_with_the_seller(home, register, cents):
    """500 gallons cost 30.00 + 3.47, and 2,000 cost 30.00 + 6.93 + 6.99, against the 36.93 that was paid."""
    seller, buyer = sell(home, paid="36.93")
    home.clock("2026-01-23T09:00")
    home.staff().open("/office/bills/1/cancel").submit(reason="A wrong read")
    correct_final_read(home, register)
    home.run("bill")
    assert (home.balance(), set_aside(home)) == ("50.00", [cents])
    assert told_of_bills(home)[1:] == ["owner1@example.com", "new@example.com"]
    assert [visitor.open("/accounts/1/bills/2").status for visitor in (seller, buyer)] == [200, 200]
    assert "50.00" not in seller.text + home.told("bill_ready")[1]
    assert [f"{int(register):,} gallons" in visitor.text for visitor in (seller, buyer)] == [True, False]
    assert "gallons" not in home.told("bill_ready")[2]
    assert "$50.00" in home.told("bill_ready")[2]
    home.pay_at("2026-02-13T09:00", "50.00")
    assert home.state("2026-03-01T09:00") == ("0.00", "active")
    check_every_bill_has_a_receiver(home)


def correct_final_read(utility, register):
    with utility.district.write() as step:
        step.db.scalars(select(Read).filter_by(read_on=date(2026, 1, 20))).one().register = Decimal(register)


@pytest.mark.long
def test_where_nothing_is_refunded_the_sellers_credit_moves_to_their_next_account(sqlite_utility):
    utility = sqlite_utility.start("security")
    utility.add_account(meter_size="3/4", balance=-80)
    utility.add_account("2", meter_size="3/4")
    utility.applicant().ask("/apply/move_in", first_day="2026-01-25", role="owner", **NEWCOMER)
    utility.decide(account="1")
    assert utility.state("2026-01-24T23:00")[0] == "-80.00"
    assert utility.state("2026-01-25T09:00")[0] == "0.00"
    clerk = utility.staff().open("/office").follow("Settle it")
    assert not clerk.page.select("[name=check_number]")
    path, fields = clerk.fill()
    assert "cannot be refunded" in clerk.post(path, {**fields.to_dict(), "check_number": "1041"}).text
    assert "is not a known account" in clerk.submit(account="9").text
    clerk.submit(account="2")
    assert (utility.balance(), utility.balance("2"), set_aside(utility)) == ("0.00", "-80.00", [])


@pytest.mark.long
def test_where_debts_stay_with_the_property_a_late_return_first_uses_up_the_sellers_credit(sqlite_utility):
    utility = sqlite_utility.start("security")
    utility.add_account(meter_size="3/4", balance=70, balance_due_date="2026-01-24")
    utility.pay("2026-01-20", 100)
    utility.applicant().ask("/apply/move_in", first_day="2026-01-20", role="owner", **NEWCOMER)
    utility.decide(account="1")
    assert (utility.balance(), set_aside(utility)) == ("0.00", [-3000])
    return_check(utility)
    assert (utility.balance(), set_aside(utility)) == ("110.00", [])  # The 70.00, and a fee of 40.00.


@pytest.mark.long
def test_a_late_fee_that_the_sellers_returned_check_had_avoided_is_not_charged_to_the_buyer(sqlite_utility):
    utility = sqlite_utility.start("security")
    utility.add_account(meter_size="3/4", balance=70, balance_due_date="2026-01-24")
    utility.pay("2026-01-20", 70)
    utility.clock("2026-01-27T09:00")
    utility.applicant().ask("/apply/move_in", first_day="2026-01-27", role="owner", **NEWCOMER)
    utility.decide(account="1")
    return_check(utility)
    assert utility.amounts("penalty") == []


@pytest.mark.long
def test_the_sellers_plan_and_holds_end_though_the_debt_stays(sqlite_utility):
    utility = sqlite_utility.start("security")
    utility.add_account(meter_size="3/4", balance=600, balance_due_date="2026-01-15")
    utility.staff().ask("/office/accounts/1/requests/new/office_plan", monthly="100", months="", down="")
    with utility.district.write() as step:
        account = lock_account(step, 1)
        place_hold(step, account, date(2026, 6, 1), "Hardship", stops_fees=True, restores_service=False)
        protecting.accept_certificate(step, 1, 1, "Dr. Sample", "form")
    assert utility.export("due")[0]["pay_now"] == "100.00"
    utility.applicant().ask("/apply/move_in", first_day="2026-01-21", role="owner", **NEWCOMER)
    utility.decide(account="1")
    utility.clock("2026-01-21T09:00")
    assert utility.export("due")[0]["pay_now"] == "600.00"
    with utility.district.read() as step:
        assert current_holds(step, 1) == []


@pytest.mark.long
def test_the_reports_tie_and_the_seller_reads_no_english_after_a_sale(home, pseudo_language):
    seller, _ = sell(home, paid="100.00")
    seller.client.set_cookie("language", pseudo_language)
    for path in ("/", "/former/1", "/accounts/1/bills/1"):
        assert english_on(seller.open(path), "Sample Owner Road Tri County Rural Water") == set(), path
    home.staff().open("/office").follow("Settle it").submit(check_number="1041")
    with home.district.read() as step:
        for definition in REPORTS:
            for tie in definition.make(step, date(2026, 1, 1), date(2026, 1, 21)).ties:
                assert tie.agrees, tie
