"""A small part of benchmarks/accessibility.py."""

from tests.support.axe import checking


def test_the_main_pages_pass_axe_and_fit_a_small_phone(sqlite_utility, page):
    utility = sqlite_utility.start()
    utility.add_account()
    utility.bill("2026-01-26", 5000)
    member, clerk = utility.member(), utility.staff()
    pages = {
        "dashboard": member.response.text,
        "check page": member.open("/accounts/1/pay").submit().response.text,
        "office errors": clerk.open("/office/accounts/1/adjust").submit().response.text,
        "authenticator": clerk.open("/login/code").response.text,
    }
    with checking(utility.app, page) as check:
        assert {name: faults for name, html in pages.items() if (faults := check(html))} == {}
        spoiled = pages["authenticator"].replace("</main>", '<input><svg width="400"></svg></main>')
        assert {rule for rule, *_ in check(spoiled)} == {"label", "sideways-scrolling"}
