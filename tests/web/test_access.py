import re

import pytest

from portal.web.access import ANYONE


@pytest.fixture
def site(sqlite_utility):
    sqlite_utility.start().add_account(balance="50")
    sqlite_utility.add_account("2")
    sqlite_utility.bill("2026-01-26", 5000)
    sqlite_utility.pay("2026-01-26", 5)
    return sqlite_utility


def routes(app, prefix=""):
    """Each route's method and an address for it, with 1 for every variable."""
    for rule in app.url_map.iter_rules():
        if rule.endpoint != "static" and rule.endpoint.startswith(prefix):
            for method in rule.methods & {"GET", "POST"}:
                yield rule.endpoint, method, re.sub(r"<.*?>", "1", rule.rule)


def send(visitor, method, path):
    token = visitor.open("/login").fill()[1]["csrf_token"]
    return visitor.client.open(path, method=method, data={"csrf_token": token})


def test_every_route_says_who_may_use_it(site):
    views = site.app.view_functions
    assert [name for name, *_ in routes(site.app) if not hasattr(views[name], "allowed_roles")] == []
    open_areas = {name.split(".")[0] for name, *_ in routes(site.app) if views[name].allowed_roles == ANYONE}
    assert open_areas == {"public", "sandbox", "webhooks"}


def test_a_route_that_does_not_say_is_closed(site):
    site.app.get("/forgotten")(lambda: "secret")
    assert site.staff("manager").open("/forgotten").status == 403


def test_a_visitor_is_sent_to_sign_in(site):
    visitor = site.visitor()
    for _, method, path in [*routes(site.app, "member"), *routes(site.app, "office")]:
        assert send(visitor, method, path).location.startswith("/login"), path


def test_a_member_reaches_neither_the_office_nor_anothers_account(site):
    neighbour = site.member("2")
    assert {send(neighbour, *route[1:]).status_code for route in routes(site.app, "office")} == {403}
    theirs = [route[1:] for route in routes(site.app, "member") if route[2].startswith("/accounts/1")]
    assert {send(neighbour, *route).status_code for route in theirs} == {404}
    assert neighbour.open("/accounts/2/bills/1").status == 404


@pytest.mark.parametrize("role", ["technician", "auditor"])
def test_staff_outside_the_office_change_no_account_and_see_no_codes(site, role):
    staff, code = site.staff(role), site.code()
    for _, method, path in routes(site.app, "office"):
        response = send(staff, method, path)
        closes_an_order = (role, path) == ("technician", "/office/orders/1")
        assert method == "GET" or closes_an_order or response.status_code == 403, path
        assert code not in response.text
    assert code in site.staff().open("/office/bills/1").text


def test_every_form_needs_its_csrf_token(site):
    for area, visitor in (
        ("public", site.visitor()),
        ("sandbox", site.visitor()),
        ("member", site.member()),
        ("office", site.staff("manager")),
    ):
        for _, method, path in routes(site.app, area):
            assert method == "GET" or "out of date" in visitor.post(path, {}).text, path


def test_pages_have_a_strict_policy_and_are_not_stored(site):
    headers = site.member().response.headers
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "form-action 'self' https://checkout.stripe.com" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert headers["Cache-Control"] == "no-store"


def test_cookies_are_secure_on_an_https_site(sqlite_utility):
    sqlite_utility.configure(portal_public_url="https://pay.example.com")
    cookie = sqlite_utility.start(at=None).visitor().open("/login").response.headers["Set-Cookie"]
    assert all(flag in cookie for flag in ("Secure", "HttpOnly", "SameSite=Lax"))
