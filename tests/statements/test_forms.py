"""The real page, PDF and postcard of sample accounts, against figures worked out with a pencil."""

from datetime import date

import pytest

from portal.printing.enums import BillFormat
from tests.statements import households
from tests.support.bill_surfaces import (
    PDF_STUB,
    asked_on_every_form,
    bill_path,
    figures_in_pdf_summary,
    printed_bill,
    summary_on,
    summary_on_postcard,
)
from tests.support.files import pages_of, words_in

MARCH_15 = date(2026, 3, 15)
PREVIOUS = ("Previous balance", 6497)
WATER = ("New charges for water", 5395)
PAID = ("Payment, thank you", -6497)


def check(utility, rows, asked, words=()):
    """All three forms add up, ask for the same as the dashboard, and have these words."""
    member = utility.member()
    assert asked_on_every_form(utility, member=member)[:3] == asked
    assert utility.export("due")[0]["pay_now"] == f"{asked[0] / 100:.2f}"
    assert summary_on(member.open(bill_path(utility)).page) == rows
    pdf, card = (printed_bill(utility, bill_format) for bill_format in BillFormat)
    assert figures_in_pdf_summary(pdf) == [cents for _label, cents in rows]
    assert summary_on_postcard(card)[-1] == rows[-1]
    for form in (member.text, *pages_of(pdf), *pages_of(card)):
        assert [missing for missing in words if missing not in form] == []
    return member


@pytest.mark.long
def test_a_plain_bill_and_the_same_bill_once_it_is_late(sqlite_utility):
    utility = households.plain(sqlite_utility)
    check(utility, [PREVIOUS, PAID, WATER, ("Amount due", 5395)], (5395, MARCH_15, 5935))

    utility.pay_at("2026-03-01T10:00", "20.00")
    utility.clock("2026-03-17T10:00")
    since = [
        ("Total on Feb 26", 5395),
        ("Payment, thank you", -2000),
        ("Late penalty", 340),
        ("Amount due", 3735),
    ]
    warning = "Pay $37.35 by Mar 24, 4:30 pm to avoid shut-off and $200 in fees."
    check(utility, [PREVIOUS, PAID, WATER, *since], (3735, date(2026, 3, 24), None), [warning])


@pytest.mark.long
def test_a_past_due_bill_gives_the_shutoff_date_and_not_the_later_due_date(sqlite_utility):
    rows = [PREVIOUS, ("Late penalty", 650), WATER, ("Amount due", 12542)]
    words = ["Pay $71.47 by Feb 24, 4:30 pm to avoid shut-off", "The rest is due Mar 15, 2026."]
    check(households.past_due(sqlite_utility), rows, (12542, date(2026, 2, 24), None), words)


@pytest.mark.long
def test_an_arrangement_asks_for_its_installment_and_the_leak_bill_is_not_called_paid(sqlite_utility):
    rows = [
        ("Previous balance", 46662),
        ("Payment, thank you", -14586),
        ("Payment, thank you", -1922),
        ("Leak adjustment", -20540),
        WATER,
        ("Moved to your payment plan", -11536),
        ("Installment 1 of 6", 1922),
        ("Installment 2 of 6", 1922),
        ("Amount due", 7317),
    ]
    words = ["Installment 2 of 6", "Left on your payment plan after this: $76.92."]
    member = check(households.on_an_arrangement(sqlite_utility), rows, (7317, date(2026, 4, 15), 7857), words)
    badges = [tag.get_text() for tag in member.open("/accounts/1/bills").page.select("td .tag")]
    assert badges == ["Unpaid", "On a payment plan", "Paid"]


@pytest.mark.long
def test_a_credit_says_not_to_pay(sqlite_utility):
    rows = [PREVIOUS, ("Payment, thank you", -15000), WATER, ("Your credit", -3108)]
    member = check(households.in_credit(sqlite_utility), rows, (0, None, None), ["Do not pay."])
    assert "Pay now" not in member.text


@pytest.mark.long
def test_autopay_says_not_to_pay_unless_the_bill_is_over_its_limit(sqlite_utility):
    utility = households.on_autopay(sqlite_utility)
    rows = [PREVIOUS, PAID, WATER, ("Amount due", 5395)]
    member = check(utility, rows, (5395, MARCH_15, 5935), ["Autopay will pay this on Mar 10. Do not pay."])
    assert "Pay now" not in member.text

    utility.bill("2026-02-27", 33_433)
    assert "Autopay will not pay" in member.open(bill_path(utility)).text
    assert ("Pay now" in member.text, "Do not pay" in member.text) == (True, False)


def test_two_meters_each_show_their_reads_and_water_and_sewer_are_apart(sqlite_utility):
    # Water: 2 × 14.46 + 10.81 + 15.75 + 7.88. Sewer: 2 × (6.50 + 28.08).
    rows = [("New charges for water", 6336), ("New charges for sewer", 6916), ("Amount due", 13252)]
    words = ["187,567", "191,000", "3,433 gallons", "7,000 gallons", "If paid after Feb 25, 8:00 am"]
    check(households.with_two_meters(sqlite_utility), rows, (13252, date(2026, 2, 24), 14252), words)


@pytest.mark.long
def test_fees_are_listed_with_the_payment_that_settled_them(sqlite_utility):
    fees = [("Late penalty", 650), ("Disconnect fee", 10000), ("Reconnect fee", 10000)]
    rows = [PREVIOUS, ("Payment, thank you", -27147), *fees, WATER, ("Amount due", 5395)]
    check(households.reconnected(sqlite_utility), rows, (5395, MARCH_15, 5935), ["-$271.47"])


@pytest.mark.long
def test_a_returned_check_is_not_thanked_for(sqlite_utility):
    returned = [
        ("Check payment", -6497),
        ("Returned: Check payment", 6497),
        ("Fee for the returned payment of $64.97", 3500),
    ]
    rows = [PREVIOUS, ("Payment, thank you", -9997), *returned, WATER, ("Amount due", 5395)]
    check(households.with_a_returned_check(sqlite_utility), rows, (5395, MARCH_15, 5935))


@pytest.mark.long
def test_a_rebill_starts_from_the_canceled_bill_and_no_earlier_bill_invites_payment(sqlite_utility):
    utility = households.plain(sqlite_utility)
    utility.staff().open("/office/bills/2/cancel").submit(reason="Misread")
    utility.run("bill")
    canceled = ("Canceled: Bill for Jan 15 to Feb 15, 2026", -5395)
    rows = [("Previous balance", 5395), canceled, WATER, ("Amount due", 5395)]
    member = check(utility, rows, (5395, MARCH_15, 5935))

    for bill_id, words in ((1, "Asked for on Jan 26 $64.97"), (2, "This bill is canceled Do not pay")):
        pdf = member.open(f"/accounts/1/bills/{bill_id}").download("Download as PDF")
        for form in (member.text, *pages_of(pdf)):
            assert words in form
            assert [
                offer for offer in ("Amount due", "Pay now", "/p/1", "Make checks") if offer in form
            ] == []
        assert "$" not in words_in(pdf, *PDF_STUB)
        assert member.follow("See the newest bill").path == "/accounts/1/bills/3"


@pytest.mark.long
def test_a_fee_that_the_worker_has_not_posted_yet_is_in_the_sum(sqlite_utility):
    utility = households.plain(sqlite_utility)
    utility.skip_to("2026-03-16T10:00")
    rows = summary_on(utility.member().open(bill_path(utility)).page)
    assert rows[-2:] == [("Fees being added", 540), ("Amount due", 5935)]


@pytest.mark.long
def test_a_year_of_usage_is_charted_with_its_gap(sqlite_utility):
    utility = households.with_a_year_behind(sqlite_utility)
    member = utility.member().open(bill_path(utility))
    assert "You used 4,075 gallons in February, 14% more than last year." in member.text
    assert len(member.page.select(".chart rect")) == 12
    assert "Aug 2026 13,900 Jul 2026 No read Jun 2026 6,100" in member.text
    for bill_format in BillFormat:
        assert "0 8,000 16,000 4,075 Feb" in pages_of(printed_bill(utility, bill_format))[0]
