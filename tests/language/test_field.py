"""Prepay, usage alerts and field work leave no English in another language."""

from datetime import datetime, timedelta

from sqlalchemy import select, update

from portal.accounts.tables import Person
from portal.ledger.enums import Cause
from portal.ledger.tables import Entry
from tests.support.pseudo_language import english_in


def add_member(utility, language, **columns):
    utility.add_account(email="owner1@example.com", **columns)
    with utility.district.write() as step:
        step.db.execute(update(Person).values(language=language))


def assert_no_english(utility, language, topics, causes):
    with utility.district.read() as step:
        district_name = step.policy.district.name
        entries = step.db.scalars(select(Entry).where(Entry.cause.in_(causes))).all()
    assert {entry.cause for entry in entries} == set(causes)
    texts = [entry.full_description.in_language(language) for entry in entries]
    for topic in topics:
        assert utility.messages(topic), topic
        texts += [f"{message.subject}\n{message.body}" for message in utility.messages(topic)]
    assert english_in("\n".join(texts), district_name) == set()


def test_prepay_from_low_credit_to_reconnection(sqlite_utility, pseudo_language):
    utility = sqlite_utility.start("trinity", "2026-04-06T09:00")
    add_member(
        utility, pseudo_language, plan="prepay", balance=-9, arrangement=12, last_read_date="2026-04-06"
    )
    utility.clock("2026-04-07T09:00")
    utility.read("2026-04-07", 200)
    utility.read("2026-04-07", 150)
    assert utility.state("2026-04-07T11:00")[1] == "locked"
    utility.pay_at("2026-04-07T11:10", 20)
    utility.pay_at("2026-04-07T11:20", 100)
    topics = ("low_balance", "disconnected", "reconnected")
    causes = (Cause.PREPAY_SERVICE, Cause.OLD_DEBT_SHARE, Cause.PREPAY_RECONNECT)
    assert_no_english(utility, pseudo_language, topics, causes)


def test_a_leak_its_shutoff_and_a_service_call(sqlite_utility, pseudo_language):
    utility = sqlite_utility.start("red-rock", "2026-01-20T14:00")
    add_member(utility, pseudo_language, balance=-9000)
    hours = [datetime(2026, 1, 17) + timedelta(hours=hour) for hour in range(72)]
    utility.load("intervals", "\n".join(["account,start,usage", *(f"1,{hour},20" for hour in hours)]))
    clerk = utility.staff()
    clerk.open("/office/accounts/1/order").submit(kind="leak_check", reason="Wet ground")
    utility.close_order(leak="locked")
    clerk.open("/office/accounts/1").follow("Lift").submit(reason="Repair seen")
    clerk.open("/office/accounts/1/order").submit(kind="service_call", reason="Frozen")
    utility.close_order(fault="member", minutes="90", miles="20", parts="12")
    topics = ("high_usage", "turned_off", "reconnected")
    assert_no_english(utility, pseudo_language, topics, [Cause.WORK_ORDER])
