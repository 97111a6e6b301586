"""Each of the main requests, from the member's first click to the ledger."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import running
from tests.support.files import photo_bytes
from tests.support.utility import PASSWORD


class Tab:
    def __init__(self, page, site):
        self.page, self.site, self.main = page, site, page.locator("main")

    def sign_in(self, name):
        self.page.context.clear_cookies()
        self.page.goto(f"{self.site}/login")
        self.fill("Email address", f"{name}@example.com").fill("Password", PASSWORD)
        return self.press("Sign in")

    def click(self, *links):
        for words in links:
            self.page.get_by_role("link", name=words).first.click()
        return self

    def fill(self, label, text):
        self.main.get_by_label(label).first.fill(text)
        return self

    def choose(self, words):
        self.main.get_by_role("radio", name=words).first.check()
        return self

    def attach(self, label):
        self.main.get_by_label(label).set_input_files(
            {"name": "IMG_1.HEIC", "mimeType": "image/heic", "buffer": photo_bytes("HEIF")}
        )
        return self

    def press(self, words):
        with self.page.expect_navigation():
            self.main.get_by_role("button", name=words).first.click()
        return self

    def sign(self):
        return self.fill("full name to sign", "Sample Signer").press("Sign")

    def sees(self, words):
        expect(self.main).to_contain_text(words)
        assert self.page.evaluate("document.documentElement.scrollWidth") <= 375
        return self


@pytest.fixture
def district(sqlite_utility):
    priced = ("# hourly = 50.00", "hourly = 50.00")
    utility = sqlite_utility.start(edits=[priced])
    utility.add_account(balance="-64.97", tenant_name="Sample Tenant")
    utility.add_account("2", balance=50, balance_due_date="2026-03-15")
    utility.bill("2026-01-26", 5000)
    utility.bill("2026-02-26", 45_000)
    for who in (
        utility.member,
        utility.staff,
        lambda: utility.member("2"),
        lambda: utility.member(role="tenant"),
    ):
        who()
    utility.staff("technician")
    return utility


@pytest.fixture
def tab(district, page):
    with running(district.folder, "serve", "--workers", "1") as site:
        yield Tab(page, site)


def test_a_rollover_and_then_a_new_tenant(district, tab):
    district.clock("2026-03-24T16:20")
    tab.sign_in("owner2").click("a rollover").press("Continue").sees("to Apr 24, 4:30 pm").sign()
    assert district.state("2026-03-25T08:00", "2") == ("55.00", "active")
    tab.sign_in("clerk").click("Requests").press("Approve").sees("approved")
    tab.sign_in("owner2").sees("Pay $55.00 plus your March bill by Apr 24").click("Requests", "Add a tenant")
    tab.fill("full name", "Sample Renter").fill("email", "renter@example.com").fill("Move-in", "2026-03-25")
    tab.press("Continue").sign().sees("The tenant must sign")
    tab.page.context.clear_cookies()
    tab.page.goto(f"{tab.site}/sandbox/inbox?to=renter")
    tab.click("/join/").fill("Password", PASSWORD).press("Save").click("Add a tenant").sees("$50.00").sign()
    tab.sign_in("clerk").click("Requests").press("Approve")
    tab.sign_in("renter").sees("from before you moved in")
    assert district.amounts("charge", "2") == ["50.00"]


def test_a_joint_leak_adjustment_with_an_arrangement(district, tab):
    tab.sign_in("tenant1").click("Requests", "Leak adjustment").fill("What leaked", "A pipe").fill(
        "When was", "2026-02-20"
    )
    tab.attach("Proof").press("Continue").sees("credit of $125.30").sign()
    tab.sign_in("owner1").click("Leak adjustment").sees("it would be $189.62").choose("Yes").sign()
    tab.sign_in("clerk").click("Requests", "Open", "See the photo")
    assert tab.page.locator("img").evaluate("photo => photo.naturalWidth") == 64
    tab.page.go_back()
    tab.press("Approve")
    tab.sign_in("tenant1").click("Requests", "Payment arrangement").press("Continue").sees(
        "6 monthly payments"
    ).sign()
    tab.sign_in("clerk").click("Requests").press("Approve")
    tab.sign_in("tenant1").sees(re.compile(r"You owe\s*\$31.60"))
    assert (district.amounts("credit"), district.amounts("instalment")) == (
        ["-125.30"],
        ["31.60"] * 5 + ["31.62"],
    )


def test_a_work_order_and_a_lock_that_leaves_the_list_when_it_is_paid(district, tab):
    tab.sign_in("owner2").click("Requests", "Report a problem").choose("frozen").fill(
        "Tell us", "It burst"
    ).attach("A photo")
    tab.main.get_by_role("radio", name="No", exact=True).check()
    tab.press("Continue").press("Confirm").sees("opened a work order")
    tab.sign_in("clerk").click("Work orders", "Plan order 2").choose("technician").fill(
        "Day", "2026-02-26"
    ).press("Save")
    tab.sign_in("technician").click("Service call").choose("member's side").fill("Minutes", "30").fill(
        "Miles", "4"
    )
    tab.press("Mark it done")
    assert district.amounts("charge", "2") == ["25.00"]
    district.clock("2026-03-25T08:00")
    tab.page.clock.install()
    tab.page.reload()
    expect(tab.page.get_by_role("link", name="Lock the meter", exact=True)).to_have_count(2)
    district.pay("2026-03-25", 255, "2")
    tab.page.clock.fast_forward(11_000)
    expect(tab.page.get_by_role("link", name="Lock the meter", exact=True)).to_have_count(1)
