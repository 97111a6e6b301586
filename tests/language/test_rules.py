"""The dashboard and the messages about an unpaid bill, in a language that has nothing but its catalog."""

from datetime import date

import pytest

from portal.accounts.lookup import lock_account
from portal.delinquency.liens import record_lien
from portal.delinquency.notifications import TOPICS
from portal.servicing.waivers_and_holds import hold_account
from tests.support.pseudo_language import english_in, english_on

DATA = "Cedar Hollow Utility District Street OK Ελληνικά Red Rock Rural Water System"


def reading(visitor, language):
    visitor.client.set_cookie("language", language)
    return visitor


def english_on_dashboard(member):
    return english_on(member.open("/"), DATA)


def english_in_messages(utility, topics):
    messages = [message for message in utility.messages() if message.topic in topics]
    assert {message.topic for message in messages} == set(topics)
    return english_in("\n".join(f"{message.subject}\n{message.body}" for message in messages), DATA)


@pytest.mark.long
def test_from_the_first_bill_to_a_lien(sqlite_utility, pseudo_language):
    utility = sqlite_utility.start()
    utility.add_account(email="owner1@example.com", language=pseudo_language)
    member = reading(utility.member(), pseudo_language)
    english = english_on_dashboard(member)
    utility.bill("2026-01-26", 2870)
    for day in ("2026-01-27", "2026-02-16", "2026-02-25", "2026-05-19", "2026-08-18"):
        utility.clock(f"{day}T12:00")
        english |= english_on_dashboard(member)
    with utility.district.write() as step:
        record_lien(step, lock_account(step, 1), "1", 2500)
    english |= english_on_dashboard(member)
    assert english | english_in_messages(utility, [*TOPICS, "lien"]) == set()


@pytest.mark.long
def test_a_notice_a_hold_and_service_coming_back(sqlite_utility, pseudo_language):
    utility = sqlite_utility.start("red-rock")
    utility.add_account(email="owner1@example.com", language=pseudo_language)
    member = reading(utility.member(), pseudo_language)
    utility.bill("2026-02-02", 5000)
    english = english_on_dashboard(member)
    utility.bill("2026-03-02", 9000)
    with utility.district.write() as step:
        hold_account(step, 1, date(2026, 3, 5), "Sample", stops_fees=True, restores_service=False)
    english |= english_on_dashboard(member)
    utility.pay_at("2026-04-06T12:00", "500.00")
    english |= english_on_dashboard(member)
    assert english | english_in_messages(utility, ["cutoff_notice", "reconnected"]) == set()


@pytest.mark.long
def test_prepay_and_a_sign_in_with_no_account(sqlite_utility, pseudo_language):
    utility = sqlite_utility.start()
    utility.add_account(class_="electric", plan="prepay", balance="-3", email="owner1@example.com")
    member = reading(utility.member(), pseudo_language)
    english = english_on_dashboard(member)
    for day in ("2026-01-26", "2026-02-02"):
        utility.clock(f"{day}T12:00")
        english |= english_on_dashboard(member)
    english |= english_on_dashboard(reading(utility.applicant(), pseudo_language))
    assert english == set()
