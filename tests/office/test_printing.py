import pytest

from tests.payments.test_returns import pay_and_bounce
from tests.support.files import pages_of, words_in

NAME = "Nguyễn Thị Muñoz-Sample <b>&"


@pytest.fixture
def billed(sqlite_utility):
    utility = sqlite_utility.start()
    utility.add_account(
        name=NAME,
        mailing_address="PO Box 5, Sampleton, OK 73000",
        tenant_name="Sample 王",
        multiplier="10",
        meter="M7",
    )
    utility.add_account("2", email="owner2@example.com")
    utility.read("2026-01-15", 4000, "2")
    utility.bill("2026-01-26", 500, read_on="2026-01-15")
    return utility


def printed(clerk, button):
    return clerk.open("/office/letters").submit(button).download("Download")


def test_owner_and_tenant_each_get_a_page_with_their_own_code(billed):
    pdf = printed(clerk := billed.staff(), "Make full pages")
    owner, tenant = pages_of(pdf)
    assert words_in(pdf, 0.875, 2.04, 3.5, 1.13) == f"{NAME} PO Box 5 Sampleton, OK 73000"
    assert (billed.code() in owner, billed.code() in tenant, billed.code(role="tenant") in tenant) == (
        True,
        False,
        True,
    )
    assert "2,000 gallons × $6.99 per 1,000 gallons" in owner
    assert "/p/1" in owner
    assert "2 letters marked as mailed" in clerk.submit("Mark them as mailed").text
    assert [row["status"] for row in billed.export("messages")] == ["printed"] * 2
    assert billed.sent("bill_ready", "email", "2")


@pytest.mark.parametrize("button", ["Make full pages", "Make postcards"])
def test_sr4_a_printed_bill_has_the_read_its_date_the_constant_and_the_units(billed, button):
    page = pages_of(printed(billed.staff(), button))[0]
    assert (
        "Meter M7: 500 on Jan 15, 2026, less 0 on Dec 15, 2025, × meter constant 10 = 5,000 gallons" in page
    )
    assert all(words in page for words in (NAME, billed.code(), "$64.97", "Feb 15, 2026"))


def test_every_bill_of_a_day_can_be_printed_even_if_it_was_emailed(billed):
    clerk = billed.staff().open("/office/letters")
    fields = {"csrf_token": clerk.fill()[1]["csrf_token"], "what": "copies", "day": "2026-01-26"}
    assert len(pages_of(clerk.post("/office/letters/print", fields).download("Download"))) == 3


def test_a_long_bill_goes_on_to_another_page_and_loses_no_line(sqlite_utility):
    utility = sqlite_utility.start()
    meters = "".join(f"1,Sample,1 Sample Road,residential,M{n},2025-12-15,0\n" for n in range(6))
    utility.load("accounts", f"account,name,service_address,class,meter,last_read_date,last_read\n{meters}")
    utility.load("reads", "meter,date,read\n" + "".join(f"M{n},2026-01-15,60000\n" for n in range(6)))
    utility.run("bill")
    pages = pages_of(utility.member().follow("Bill for").download("Download as PDF"))
    assert len(pages) > 1
    assert " ".join(pages).count("$80.10") == 6
    assert "All other charges" in pages_of(printed(utility.staff(), "Make postcards"))[0]


def test_an_auditor_sees_no_claim_code(billed):
    [page] = pages_of(billed.staff("auditor").open("/office/bills/1").download("Download as PDF"))
    assert billed.code() not in page


def test_notices_print_the_same_way_and_offer_only_what_the_account_may_use(sqlite_utility):
    utility = sqlite_utility.start()
    utility.add_account(balance="100", balance_due_date="2026-02-15")
    pay_and_bounce(utility, "2026-01-20")
    returned = pages_of(printed(clerk := utility.staff(), "Make the letters"))[-1]
    assert "Pay online" in returned
    clerk.submit("Mark them as mailed")
    pay_and_bounce(utility, "2026-01-21")
    pages = pages_of(printed(utility.staff(), "Make the letters"))
    assert [
        ("must pay by cash" in each, "Pay online" in each, "cash or check" in each) for each in pages
    ] == [(True, False, False)] * 2


def test_claim_letters_go_to_those_who_have_not_signed_up(billed):
    billed.member("2")
    pages = pages_of(printed(billed.staff(), "Make claim letters"))
    assert [
        code in page for code, page in zip((billed.code(), billed.code(role="tenant")), pages, strict=True)
    ] == [True, True]


def test_a_bill_that_is_cancelled_after_printing_is_pointed_out(billed):
    files = billed.staff().open("/office/letters").submit("Make full pages").path
    assert (
        "Do not mail these"
        in billed.staff().open("/office/bills/1/cancel").submit(reason="Misread").open(files).text
    )


@pytest.mark.parametrize("button", ["Make full pages", "Make postcards"])
def test_a_legal_notice_goes_with_every_form_of_the_bill_and_not_on_its_own(sqlite_utility, button):
    utility, words = sqlite_utility.start(), "Sample hearing on March 3."
    utility.add_account()
    utility.add_account("2", email="owner2@example.com")
    clerk = utility.staff()
    for service, text in (("water", words), ("electricity", "Sample pole work.")):
        clerk.open("/office/notices/new").submit(kind="legal", words=text, service=service).submit()
    utility.read("2026-01-15", 4000, "2")
    utility.bill("2026-01-26", 500)
    [email], [paper] = utility.told("bill_ready"), pages_of(printed(clerk, button))
    page = utility.member("2").open("/accounts/2/bills/2").text
    assert [(words in each, "pole work" in each) for each in (email, paper, page)] == [(True, False)] * 3
    assert utility.messages("district_notice") == []
