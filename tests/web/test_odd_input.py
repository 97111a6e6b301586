"""A small part of benchmarks/odd_input.py."""

import pytest

from tests.support.odd_values import VALUES, OddInput
from tests.support.tour import Tour
from tests.support.utility import PASSWORD

FEW = {name: VALUES[name] for name in ("missing", "huge", "year 9999", "non-ASCII digits", "lone surrogate")}


def try_odd_input(utility, visitor, *paths):
    odd = OddInput(FEW)
    odd.tour = tour = Tour(utility, PASSWORD, on_page=odd.on_page, on_form=odd.on_form, follows_links=False)
    tour.take("someone", visitor, paths)
    return odd.counts, tour.faults


@pytest.fixture
def billed(utility):
    utility.start().add_account(meter="M1", dials="7")
    utility.bill("2026-01-26", 5000)
    return utility


@pytest.mark.long
def test_odd_input_gets_a_message(billed):
    pages = ("meters/1/edit", "meters/1/swap", "accounts/1/hold", "audit")
    counts, faults = try_odd_input(billed, billed.staff("manager"), *(f"/office/{each}" for each in pages))
    assert faults == {}
    assert counts["fields"] >= 10 and counts["query arguments"] >= 2


def test_a_field_that_trusts_its_value_is_found(sqlite_utility, monkeypatch):
    monkeypatch.setattr("portal.core.contacts.clean_text", lambda text: text.encode("ascii").decode())
    _, faults = try_odd_input(sqlite_utility.start(), sqlite_utility.visitor().open("/apply"), "/apply")
    assert [kind.split()[0] for kind in faults] == ["UnicodeEncodeError"]
