"""A member's main tasks with JavaScript off, by Tab, Enter, Space, the arrows and typing alone."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.loopback import serving
from tests.support.utility import PASSWORD

_FOCUSED = """() => {
  const box = document.activeElement, label = box.labels?.[0] ?? box, style = getComputedStyle(box);
  const group = box.closest("fieldset")?.querySelector("legend").innerText ?? "";
  const isMarked = style.outlineStyle !== "none" && box.getBoundingClientRect().bottom > 0;
  return box === document.body ? ["", true] : [`${group} ${label.innerText}`.trim(), isMarked];
}"""


class Keyboard:
    def __init__(self, page):
        self.page = page

    def tab_to(self, words):
        """Every stop on the way must show that it has the focus."""
        for _ in range(80):
            self.page.keyboard.press("Tab")
            name, is_marked = self.page.evaluate(_FOCUSED)
            assert is_marked, name
            if re.search(words, name):
                return self.page.keyboard
        pytest.fail(f"Tab never reaches {words!r} in: {self.page.inner_text('main')}")

    def go(self, words):
        self.tab_to(words)
        with self.page.expect_navigation():
            self.page.keyboard.press("Enter")

    def see(self, words):
        expect(self.page.locator("main")).to_contain_text(words)


def test_a_member_signs_in_pays_sets_up_autopay_asks_for_a_visit_and_gets_texts(sqlite_utility):
    utility = sqlite_utility.start()
    utility.add_account()
    utility.bill("2026-01-26", 5000)
    utility.member()
    with serving(utility.app) as site, chromium() as browser:
        keys = Keyboard(browser.new_page(java_script_enabled=False, viewport={"width": 320, "height": 640}))
        keys.page.goto(site)
        keys.go("^Sign in")
        keys.tab_to("Email address").type("owner1@example.com")
        keys.tab_to("Password").type(PASSWORD)
        keys.go("^Sign in")
        for task in (pay, set_up_autopay, report_a_problem, get_texts):
            task(keys, utility)
            keys.go("Utility District")
        keys.go("Sign out")
        keys.see("You are signed out")


def pay(keys, utility):
    for words in ("Pay now", "Continue", r"Pay \$67.47", "Approve"):
        keys.go(words)
    assert utility.balance() == "0.00"


def set_up_autopay(keys, _utility):
    keys.go("(?i)autopay")
    keys.tab_to("(?i)card|bank").press("Space")
    keys.tab_to("(?i)most|limit").type("150")
    keys.tab_to("(?i)agree").press("Space")
    keys.go("Set up autopay")
    keys.tab_to("What do you want to save").press("Space")
    keys.go("Save it")
    keys.see("Autopay is on")


def report_a_problem(keys, utility):
    keys.go("^Requests")
    keys.go("Report a problem")
    keys.tab_to("What is wrong").press("ArrowDown")
    keys.tab_to("Tell us more").type("Water in the road")
    keys.tab_to("come indoors").press("ArrowDown")
    keys.go("Continue")
    keys.go("Confirm")
    assert utility.orders() == [("service_call", "open")]


def get_texts(keys, utility):
    keys.go("(?i)alerts")
    keys.go("Get texts or calls")
    keys.tab_to("(?i)phone number").type("405 555 0101")
    keys.tab_to("(?i)agree").press("Space")
    keys.go("Send the code")
    keys.tab_to("(?i)code").type(re.search(r"\d{6}", utility.messages("phone_code")[0].body)[0])
    keys.go("Confirm")
    keys.tab_to("Text$").press("Space")
    keys.go("^Save")
    keys.see("saved")
    keys.see("(405) 555-0101")
