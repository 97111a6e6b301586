import time

import pytest

from tests.support.utility import PASSWORD


@pytest.fixture
def live(utility):
    return utility.start(at=None)


def invited(live, role="clerk"):
    live.staff("manager").open("/office/staff").submit(
        name="Sample Hire", email="hire@example.com", role=role
    )
    return live.visitor().open(live.messages("staff")[-1].link).submit(password=PASSWORD)


def test_an_invited_clerk_sets_up_an_authenticator_and_needs_it_each_time(live):
    hire = invited(live)
    assert hire.open("/office").path.startswith("/login/code")
    app = hire.authenticator()
    assert "code is wrong" in hire.submit(code="000000" if app.now() != "000000" else "1").text
    assert hire.submit(code=(used := app.now())).path == "/office"
    again = live.sign_in("hire@example.com")
    assert not again.page.select("#key")
    assert "has been used" in again.submit(code=used).text
    assert again.submit(code=app.at(time.time() + 30)).path == "/office"


def test_a_password_reset_does_not_get_round_the_code_and_guessing_is_stopped(live):
    live.staff()
    visitor = live.visitor().open("/reset-password").submit(email="clerk@example.com")
    visitor.open(live.messages("reset")[-1].link).submit(password="three other words")
    assert visitor.open("/office/search").path.startswith("/login/code")
    assert [visitor.submit(code="x").status for _ in range(7)][-1] == 429


def test_removing_someone_ends_their_session_and_their_password(live):
    clerk, manager = live.staff(), live.staff("manager")
    manager.open("/office/staff").follow("clerk").submit("Remove them")
    assert clerk.open("/office").path.startswith("/login?")
    assert "do not match" in live.sign_in("clerk@example.com").text
    assert "Removed clerk@example.com from the staff" in manager.open("/office/audit").text


def test_the_last_manager_who_can_sign_in_stays(live):
    manager = (
        live.staff("manager")
        .open("/office/staff")
        .submit(name="Sample Hire", email="hire@example.com", role="manager")
    )
    for button in ("Remove them", "Save"):
        assert "must keep one manager" in manager.open("/office/staff/1").submit(button, role="clerk").text
    assert (
        "already has a sign-in"
        in manager.open("/office/staff").submit(name="A", email="hire@example.com", role="clerk").text
    )


def test_a_lost_phone_is_reset_by_a_manager_or_by_a_command(live):
    live.staff()
    live.staff("manager").open("/office/staff/1").submit("Reset their authenticator")
    live.run("staff", "reset", "manager@example.com")
    assert all(live.sign_in(f"{role}@example.com").page.select("#key") for role in ("clerk", "manager"))
