"""Matching payments to charges, with no instance. Times are days of January 2026, and amounts are cents."""

from datetime import UTC, date, datetime

import pytest

from portal.ledger.allocation import allocate_payments
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.values import EntryValue, pending_payment
from tests.support.collections import policy_named

FEB, MAR, APR = date(2026, 2, 15), date(2026, 3, 15), date(2026, 4, 15)


def on(day, month=1):
    return datetime(2026, month, day, 18, tzinfo=UTC)


def entry(number, kind, cents, due_on=None, *, day=None, **fields):
    """It is posted on the day of its number, unless another is given."""
    moment = on(day or number)
    return EntryValue(number, kind, Cause.STAFF_ADJUSTMENT, cents, moment, moment, due_on, **fields)


def bill(number, cents, due_on):
    return entry(number, EntryKind.BILL, cents, due_on)


def payment(number, cents, **fields):
    return entry(number, EntryKind.PAYMENT, -cents, **fields)


def reversal(number, original):
    return entry(number, EntryKind.REVERSAL, -original.amount_cents, reverses_id=original.id)


def unpaid(*entries, as_of=None):
    return [(charge.entry.id, charge.unpaid_cents) for charge in allocate_payments(entries, as_of).charges]


@pytest.fixture
def policy():
    return policy_named("tri-county")


def test_no_entries_leave_nothing():
    items = allocate_payments([])
    assert (items.charges, items.credit_cents, items.balance_cents, items.oldest_due_on) == ([], 0, 0, None)


@pytest.mark.parametrize(
    ("paid", "left"),
    [(1, [(1, 4999), (2, 3000)]), (5000, [(2, 3000)]), (5001, [(2, 2999)]), (8000, [])],
)
def test_a_payment_settles_the_older_bill_first(paid, left):
    assert unpaid(bill(1, 5000, FEB), bill(2, 3000, MAR), payment(3, paid)) == left


def test_what_falls_due_earliest_is_settled_first_whenever_it_was_posted():
    fee = entry(2, EntryKind.FEE, 500, date(2026, 1, 2))
    assert unpaid(bill(1, 5000, MAR), fee, payment(3, 1000)) == [(1, 4500)]


def test_charges_due_on_one_day_are_settled_in_the_order_they_were_posted():
    assert unpaid(bill(1, 5000, FEB), bill(2, 3000, FEB), payment(3, 4000)) == [(1, 1000), (2, 3000)]


def test_an_overpayment_waits_for_the_next_bill():
    entries = [bill(1, 5000, FEB), payment(2, 7000)]
    assert (allocate_payments(entries).credit_cents, allocate_payments(entries).balance_cents) == (
        2000,
        -2000,
    )
    assert unpaid(*entries, bill(3, 5000, MAR)) == [(3, 3000)]


def test_a_payment_stays_where_it_went_when_something_due_sooner_is_posted():
    fee = entry(3, EntryKind.FEE, 500, date(2026, 1, 3))
    assert unpaid(bill(1, 5000, MAR), payment(2, 1000), fee) == [(3, 500), (1, 4000)]


def test_a_credit_for_one_bill_settles_that_bill_before_an_older_one():
    credit = entry(3, EntryKind.CREDIT, -1000, settles_id=2)
    assert unpaid(bill(1, 5000, FEB), bill(2, 3000, MAR), credit) == [(1, 5000), (2, 2000)]


def test_the_rest_of_a_credit_for_one_bill_goes_to_the_oldest():
    credit = entry(3, EntryKind.CREDIT, -3500, settles_id=2)
    assert unpaid(bill(1, 5000, FEB), bill(2, 3000, MAR), credit) == [(1, 4500)]


def test_a_reversed_payment_counts_as_never_made():
    check = payment(2, 5000)
    assert unpaid(bill(1, 5000, FEB), check, bill(3, 3000, MAR), payment(4, 3000), reversal(5, check)) == [
        (1, 2000),
        (3, 3000),
    ]


def test_what_was_paid_on_a_canceled_bill_moves_to_the_next():
    canceled = bill(1, 5000, FEB)
    assert unpaid(canceled, payment(2, 2000), bill(3, 3000, MAR), reversal(4, canceled)) == [(3, 1000)]


def test_a_past_moment_knows_nothing_of_what_came_later():
    check = payment(2, 5000)
    entries = [bill(1, 5000, FEB), check, reversal(3, check)]
    assert [unpaid(*entries, as_of=on(day)) for day in (1, 2, 3)] == [[(1, 5000)], [], [(1, 5000)]]


def test_a_payment_keyed_late_counts_from_when_it_was_received():
    fee = entry(3, EntryKind.FEE, 500, date(2026, 1, 3))
    assert unpaid(bill(1, 5000, FEB), fee, payment(4, 5000, day=2)) == [(3, 500)]


def test_a_payment_settles_the_fee_that_it_brought():
    fee = entry(3, EntryKind.FEE, 2400, date(2026, 1, 2), day=2)
    assert unpaid(bill(1, 5000, FEB), payment(2, 5000), fee) == [(1, 2400)]


def test_a_charge_with_no_date_falls_due_with_the_next_bill():
    entries = [bill(1, 5000, FEB), entry(2, EntryKind.CHARGE, 700)]
    assert [charge.due_on for charge in allocate_payments(entries).charges] == [FEB, None]
    assert [charge.due_on for charge in allocate_payments([*entries, bill(3, 1, MAR)]).charges] == [
        FEB,
        MAR,
        MAR,
    ]


def test_a_pending_payment_is_matched_like_any_other():
    assert unpaid(bill(1, 5000, FEB), pending_payment(2000, on(2))) == [(1, 3000)]


def test_a_bill_is_overdue_only_after_its_last_moment(policy):
    items = allocate_payments([bill(1, 5000, FEB), bill(2, 3000, MAR)])
    half_past_four = datetime(2026, 2, 15, 22, 30, tzinfo=UTC)
    assert items.overdue_cents(policy, half_past_four) == 0
    assert items.overdue_cents(policy, half_past_four.replace(microsecond=1)) == 5000


def test_a_fee_is_overdue_at_once_and_so_is_paid_only_after_what_falls_due_before_it(policy):
    items = allocate_payments([bill(1, 5000, FEB), entry(2, EntryKind.FEE, 3500, FEB)])
    assert [charge.entry.id for charge in items.overdue(policy, on(2))] == [2]
    assert items.overdue_cents(policy, on(2)) == 8500
