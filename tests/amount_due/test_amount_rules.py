"""The amount due and its words, with no instance. Times are local."""

from datetime import date, timedelta

import pytest

from portal.accounts.due import Purpose
from portal.accounts.due_words import still_to_pay, still_to_pay_for_guest, what_to_pay
from portal.delinquency.amount_due import amount_due_in, amount_due_then, holds_until
from portal.language.phrases import joined, phrase, sentences, with_part_replaced
from portal.ledger.enums import EntryKind
from tests.support.collections import SampleAccount


def due_at(account, when):
    return amount_due_in(account.run_to(when).case, account.at(when))


def told(account, when, words=what_to_pay):
    return str(words(due_at(account, when), account.policy, account.at(when)))


@pytest.fixture
def on_a_plan():
    """Six installments of $19.22 from February, of which the first is paid. March's bill is $53.95."""
    account = SampleAccount("example")
    for month in range(2, 8):
        account._post(EntryKind.INSTALLMENT, 1922, account.at("2026-01-20"), due_on=date(2026, month, 15))
    account.pay("2026-02-10", "19.22")
    account.bill("2026-02-26", "53.95", "2026-03-15")
    return account


@pytest.fixture
def billed():
    account = SampleAccount("example")
    account.bill("2026-01-26", "50", "2026-02-15")
    return account


def test_a_bill_and_its_months_installment_are_one_amount(on_a_plan):
    due = due_at(on_a_plan, "2026-02-27")
    assert (due.pay_now_cents, due.later_cents, due.balance_cents) == (7317, 4 * 1922, 5395 + 5 * 1922)
    assert due.after_due_cents == 7317 + 540  # The penalty is 10% of the bill alone.
    assert told(on_a_plan, "2026-02-27") == (
        "Amount due: $73.17 by Mar 15, 2026, 4:30 pm. That includes installment 2 of 6."
    )


@pytest.mark.parametrize(("paid", "fees"), [("73.17", 0), ("53.95", 1)])
def test_paying_that_amount_is_enough_and_paying_the_bill_alone_is_not(on_a_plan, paid, fees):
    on_a_plan.pay("2026-03-15T16:30", paid)
    assert len(on_a_plan.run_to("2026-03-16").taken("late")) == fees


def test_a_receipt_says_what_is_left(on_a_plan):
    on_a_plan.pay("2026-03-01", "53.95")
    assert told(on_a_plan, "2026-03-02", still_to_pay) == "$19.22 is still due by Mar 15, 2026, 4:30 pm."


def test_missed_installments_are_due_with_the_next_one_only():
    account = SampleAccount("example")
    for month in (2, 3, 4):
        account._post(EntryKind.INSTALLMENT, 2000, account.at("2026-01-20"), due_on=date(2026, month, 15))
    before, after = due_at(account, "2026-02-15T16:30"), due_at(account, "2026-02-15T16:31")
    assert (before.pay_now_cents, before.past_due_cents) == (2000, 0)
    assert (after.pay_now_cents, after.past_due_cents, after.due_on) == (4000, 2000, date(2026, 3, 15))


def test_a_charge_waits_for_the_next_bill_unless_it_is_all_there_is(billed):
    billed._post(EntryKind.CHARGE, 700, billed.at("2026-01-27"))
    due = due_at(billed, "2026-01-28")
    assert (due.pay_now_cents, due.next_bill_cents) == (5000, 700)
    billed.pay("2026-01-29", "50")
    due = due_at(billed, "2026-01-30")
    assert (due.pay_now_cents, due.next_bill_cents, due.due_on, due.pay_by) == (700, 0, None, None)


def test_a_payment_that_is_processing_is_not_asked_for_again_and_is_no_credit(billed):
    billed.start_paying("2026-02-01", "80")
    due = due_at(billed, "2026-02-02")
    assert (due.pay_now_cents, due.balance_cents, due.pending_cents, due.credit_cents) == (0, 5000, 8000, 0)


def test_what_saves_service_comes_before_a_new_bill(billed):
    billed.bill("2026-02-20", "60", "2026-03-15")
    due = due_at(billed, "2026-02-21")
    assert (due.purpose, due.first_cents, due.pay_now_cents) == (Purpose.KEEP_SERVICE, 5500, 11_500)
    assert told(billed, "2026-02-21") == (
        "Pay $55.00 by Feb 24, 4:30 pm to avoid shut-off and $200 in fees. "
        "In all, you owe $115.00. The rest is due by Mar 15, 2026, 4:30 pm."
    )


def test_what_restores_service_comes_first_and_a_guest_is_not_told_that_it_is_off(billed):
    billed.run_to("2026-02-25").bill("2026-02-26", "60", "2026-03-15")
    assert told(billed, "2026-02-27") == (
        "Pay $255.00 to restore service. In all, you owe $315.00. The rest is due by Mar 15, 2026, 4:30 pm."
    )
    words = still_to_pay_for_guest(due_at(billed, "2026-02-27"), billed.policy)
    assert str(words) == "$255.00 is still due now."


def test_a_cutoff_that_is_put_off_names_the_bill_to_come_until_it_is_posted(billed):
    billed.run_to("2026-02-20").hold("2026-02-20", "2026-03-01")
    assert told(billed, "2026-02-21").startswith("Pay $55.00 plus your February bill by Mar 24")
    assert "plus your February bill" in told(billed, "2026-03-02")  # The run is late.
    billed.bill("2026-03-03", "60", "2026-03-15")
    assert billed.run_to("2026-03-04").coming()[-1].startswith("Pay $121.00 by Mar 24")


def test_what_was_due_then_ignores_all_that_came_later(billed):
    billed.run_to("2026-03-01").pay("2026-03-01", "255")
    history = billed.run_to("2026-03-02")._history()
    then = amount_due_then(history, billed.policy, billed.at("2026-01-26"))
    assert (then.pay_now_cents, then.after_due_cents, then.past_due_cents) == (5000, 5500, 0)


@pytest.mark.parametrize("policy", ["example", "red-rock", "security", "sewer-rule-9", "tri-county"])
def test_time_alone_changes_nothing_before_the_amount_stops_holding(policy):
    account = SampleAccount(policy)
    account.bill("2026-01-26", "150", str(account.policy.due_date(date(2026, 1, 26))))
    moment = account.at("2026-01-26")
    for _ in range(12):
        account._run(moment)
        saved = amount_due_in(account.case, moment)
        moment = holds_until(account.case, saved, moment)
        last = moment - timedelta(microseconds=1)
        assert amount_due_in(account._history().caught_up(account.policy, last), last) == saved


def test_only_the_amounts_own_words_are_replaced_in_a_message():
    old, new = phrase("Amount due: %(amount)s.", amount="$5.00"), phrase("Nothing is due.")
    body = joined("\n", ["Amount due: $5.00.", sentences(phrase("Your bill is ready."), old)])
    assert (
        str(with_part_replaced(body, old, new)) == "Amount due: $5.00.\nYour bill is ready. Nothing is due."
    )
