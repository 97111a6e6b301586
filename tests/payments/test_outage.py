"""Stripe is down while a deadline passes, and a member may have paid on its page just before."""

import pytest

from portal.payments.online.settling import settle_waiting
from portal.worker.jobs import apply_due_account_rules


@pytest.fixture
def at_stripes_page(live, stripe_server, real_time):
    utility = live()
    real_time.set("2026-02-15T09:55-06:00")
    utility.member().open("/pay").submit().submit()
    stripe_server.next_fault = lambda: 503
    return utility


def work_at(utility, real_time, *moments):
    for moment in moments:
        real_time.set(f"2026-02-{moment}-06:00")
        apply_due_account_rules(utility.district)
        settle_waiting(utility.district)


def test_one_who_paid_is_charged_no_penalty(at_stripes_page, stripe_server, real_time):
    stripe_server.pay(stripe_server.latest)
    work_at(at_stripes_page, real_time, "15T10:00", "16T09:00")
    stripe_server.next_fault = lambda: None
    work_at(at_stripes_page, real_time, "16T10:00", "16T10:05")
    assert (at_stripes_page.balance(), at_stripes_page.amounts("penalty")) == ("0.00", [])


def test_the_deadline_waits_three_days_at_most_and_keeps_its_date(at_stripes_page, real_time):
    work_at(at_stripes_page, real_time, "15T10:00", "18T10:00")
    assert at_stripes_page.balance() == "100.00"
    work_at(at_stripes_page, real_time, "18T11:00")
    last = at_stripes_page.export("ledger")[-1]
    assert (last["date"], last["kind"], last["amount"]) == ("2026-02-15", "penalty", "10.00")
