from datetime import date

import pytest

from portal.ledger import books
from portal.ledger.balances import balance_in_book
from portal.reports.catalog import REPORTS
from tests.support.moves import sell


def file(utility, filed_on):
    page = utility.staff().open("/office/accounts/1").follow("Bankruptcy")
    return page.submit(case_number="26-00001", filed_on=filed_on)


def close(utility, outcome):
    page = utility.staff().open("/office/accounts/1").follow("Close the case")
    return page.submit(outcome=outcome, reason="Sample order")


def books_of(utility):
    """What is set aside and what is written off, once every report is known to tie."""
    with utility.district.read() as step:
        for definition in REPORTS:
            for tie in definition.make(step, date(2026, 1, 1), step.today).ties:
                assert tie.agrees, (definition.key, tie)
        return tuple(balance_in_book(step, 1, book) for book in (books.BANKRUPTCIES, books.DISCHARGED))


@pytest.mark.long
def test_a_shutoff_after_the_filing_is_undone_and_a_bill_is_split_by_its_days(behind):
    utility = behind(last_read_date="2026-01-15")
    assert utility.state("2026-01-27T09:00") == ("300.00", "locked")
    assert "$100.00 is set aside" in file(utility, "2026-01-25").text
    assert utility.state() == ("0.00", "active")

    # $30.00 + $6.93 for 30 days, of which 10 were before the filing: $12.31.
    utility.bill("2026-02-26", 1000, read_on="2026-02-14")
    assert utility.export("due")[0]["pay_now"] == "24.62"
    assert "$24.62" in utility.told("bill_ready")[0]
    member = utility.member()
    assert "Debt from before Jan 25, 2026, now $112.31, is set aside" in member.text
    assert "ankruptcy" not in member.text + "".join(utility.told("protection"))
    utility.pay_at("2026-03-10T10:00", "24.62")
    assert utility.state("2026-05-01T09:00") == ("0.00", "active")
    assert books_of(utility) == (11231, 0)

    close(utility, "discharged")
    assert (utility.balance(), books_of(utility)) == ("0.00", (0, 11231))


@pytest.mark.long
def test_service_that_was_off_before_comes_back_and_dismissal_gives_a_new_due_date(behind):
    utility = behind()
    utility.clock("2026-02-03T09:00")
    file(utility, "2026-02-02")
    assert utility.state() == ("0.00", "active")
    utility.clock("2026-04-20T09:00")
    close(utility, "dismissed")
    assert "$300.00 is yours to pay, by May 15, 2026" in utility.told("protection")[-1]
    assert utility.state("2026-05-26T16:29") == ("300.00", "active")
    assert utility.sent("cutoff_warning")[-1] == "2026-05-25T09:00"
    assert utility.state("2026-05-26T16:31")[1] == "locked"
    assert books_of(utility) == (0, 0)


def with_interest(behind):
    section = "[delinquency.interest]\npercent_a_year = 18\nday = 25\n\n[delinquency.liens]"
    edits = [("[delinquency.liens]", section)]
    return behind("security", edits, balance_due_date="2025-09-24", meter_size="3/4")


@pytest.mark.long
def test_interest_on_a_debt_that_is_paid_off_is_posted_on_its_day(behind):
    """23 days at 18% on $100.00. Nothing else brings the worker back to an account that owes nothing."""
    utility = with_interest(behind)
    utility.clock("2026-02-17T09:00")
    utility.pay("2026-02-17", f"{float(utility.balance()) + 24:.2f}")
    assert utility.state("2026-02-26T09:00") == ("1.13", "active")


@pytest.mark.long
def test_there_is_no_interest_lien_or_reconnect_fee_for_it(behind):
    utility = with_interest(behind)
    assert utility.state("2026-02-18T09:00")[1] == "locked"
    clerk = file(utility, "2026-02-18")
    assert utility.state("2026-04-01T09:00") == ("0.00", "active")
    assert "Record a lien" not in clerk.open("/office/accounts/1").text


def test_a_payment_from_before_the_filing_that_is_keyed_late_lowers_the_old_debt(behind):
    utility = behind()
    utility.clock("2026-01-22T09:00")
    file(utility, "2026-01-21")
    utility.pay("2026-01-20", "30")
    assert (utility.balance(), books_of(utility)) == ("0.00", (7000, 0))


@pytest.mark.long
def test_prepays_old_debt_is_set_aside_and_goes_back_to_its_arrangement(behind):
    utility = behind(class_="electric", plan="prepay", balance="-20", balance_due_date="", arrangement="150")
    utility.clock("2026-01-17T09:00")
    file(utility, "2026-01-17")
    before_cents = round(float(utility.balance()) * 100)
    utility.pay("2026-01-17", "100")
    assert round(float(utility.balance()) * 100) == before_cents - 10_000
    assert books_of(utility) == (15_000, 0)
    assert "Old debt $150.00" in close(utility, "dismissed").text


@pytest.mark.long
def test_a_filing_cannot_be_in_the_future(behind):
    assert "from five years ago to today" in file(behind(), "2026-01-17").text


@pytest.mark.long
def test_a_dismissal_after_a_sale_is_the_sellers_debt_and_not_the_buyers(behind):
    utility = behind()
    file(utility, "2026-01-16")
    utility.clock("2026-01-20T09:00")
    _seller, buyer = sell(utility, paid="150")
    assert "set aside" not in buyer.text
    before = utility.balance()
    close(utility, "dismissed")
    assert utility.balance() == before
    assert "yours to pay" not in "".join(
        m.body for m in utility.messages() if m.recipient == "new@example.com"
    )
