"""The refusals that no kind's own story reaches."""

import pytest

from portal.policy.loader import policy_text
from tests.support.files import upload


def offers(utility):
    return utility.staff().open("/office/accounts/1/requests/new").text


@pytest.mark.parametrize(
    ("key", "answers", "words"),
    [
        ("move_out", {"last_day": "2026-02-01"}, "A move-out is already arranged"),
        ("forfeiture", {}, "The removal is already arranged"),
    ],
)
def test_what_is_arranged_cannot_be_asked_for_again_until_it_is_called_off(
    sqlite_utility, key, answers, words
):
    sqlite_utility.start("tri-county").add_account()
    member = sqlite_utility.member().ask(key, **answers)
    sqlite_utility.decide()
    assert words in offers(sqlite_utility)
    member.open("/requests/1").submit("Withdraw")
    assert words not in offers(sqlite_utility)


@pytest.mark.parametrize(
    ("policy", "columns", "words"),
    [
        ("red-rock", {"tenant_name": "Sample Tenant"}, "Turn service off A tenant lives there"),
        ("example", {"class_": "electric", "plan": "prepay"}, "Prepay must end before an owner moves out"),
        (
            "example",
            {"class_": "electric", "balance": 50, "balance_due_date": "2026-01-15"},
            "Service must be on",
        ),
    ],
)
def test_the_list_gives_the_reason(sqlite_utility, policy, columns, words):
    sqlite_utility.start(policy).add_account(**columns)
    sqlite_utility.clock("2026-01-26T17:00")
    assert words in offers(sqlite_utility)


@pytest.mark.long
def test_prepay_needs_an_address_for_alerts_and_carries_a_debt_over_only_once(sqlite_utility):
    utility = sqlite_utility.start()
    utility.add_account(class_="electric", balance=100)
    member = utility.member().ask("prepay_enrolment")
    utility.decide(suits="yes")
    member.ask("prepay_leaving")
    assert "can be at most $150.00" in utility.decide(deposit="151").text
    utility.decide(deposit="0")
    assert "A debt can be carried over only once" in offers(utility)
    utility.pay("2026-01-20", 140)  # With the days before prepay, which had not been billed.
    utility.staff().open("/office/people/1").submit("Save", email="")
    assert "needs an email address or a mobile phone" in offers(utility)
    assert "need an email address for that" in member.ask("paperless", by="email").text


@pytest.mark.long
def test_a_waiting_request_is_refused_once_its_policy_or_its_person_is_gone(sqlite_utility):
    utility = sqlite_utility.start()
    utility.add_account(tenant_name="Sample Tenant", balance=-900)
    utility.bill("2026-01-26", 5000)
    utility.bill("2026-02-26", 15_000)
    utility.bill("2026-03-26", 35_000)
    utility.member(role="tenant").ask("dispute", why="Too high")
    utility.member(role="tenant").ask("later_due_date")
    leak = {"bill": "2", "what": "A pipe", "repaired_on": "2026-02-20", "may_spread": "yes"}
    utility.member().ask("leak_adjustment", proof=upload(), **leak)
    assert "This follows a leak adjustment, once that is approved" in offers(utility)
    utility.member().ask("move_out", who="tenant", last_day="2026-03-25")
    utility.decide()
    assert "no longer on the account" in utility.staff().open("/office/requests/2").text
    assert (
        "no longer on the account" not in utility.staff().open("/office/requests/1").text
    )  # A dispute stands.
    changed = policy_text("example").replace("[requests.dispute]", "[requests.board_order]\n[assumptions.x]")
    changed = changed[: changed.index("[assumptions.x]")] + changed[changed.index("[requests.paperless]") :]
    utility.run("policy", "apply", utility.write("changed.toml", changed))
    assert "no longer offers this" in utility.staff().follow("Requests").follow("Dispute a bill").text


@pytest.mark.long
def test_a_move_in_needs_an_account_with_service(sqlite_utility):
    utility = sqlite_utility.start("security", edits=[("[requests.board_order]", "[requests.forfeiture]")])
    utility.add_account(meter_size="3/4")
    utility.member().ask("forfeiture")
    utility.decide()
    utility.close_order(read_1="0")
    person = {"name": "Sample Newcomer", "phone": "4055550102", "address": "1 Sample Road"}
    utility.applicant().ask("/apply/move_in", first_day="2026-01-21", role="owner", **person)
    assert "has no service to take over" in utility.decide(account="1").text
