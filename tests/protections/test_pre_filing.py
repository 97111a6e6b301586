from datetime import UTC, date, datetime

from portal.ledger.enums import Cause, EntryKind
from portal.ledger.values import EntryValue
from portal.protections.pre_filing import BilledDays, Filing, changes_to_post


def march(day):
    return datetime(2026, 3, day, tzinfo=UTC)


FILING = Filing(1, date(2026, 3, 10), march(10))
TEN_OF_THIRTY_DAYS_BEFORE = BilledDays(date(2026, 2, 28), date(2026, 3, 30))


def entry(number, kind, cents, day, cause=Cause.UNKNOWN, **facts):
    return EntryValue(number, kind, cause, cents, march(day), march(day), **facts)


OLD_BILL = entry(1, EntryKind.BILL, 10_000, 1)


def already(cents):
    return entry(9, EntryKind.SET_ASIDE, -cents, 10, Cause.BANKRUPTCY, cause_id=1)


def test_payments_before_the_filing_lower_it_and_those_after_do_not():
    payments = [entry(2, EntryKind.PAYMENT, -3000, 9), entry(3, EntryKind.PAYMENT, -2000, 11)]
    assert changes_to_post(FILING, [OLD_BILL, *payments], {}) == {march(10): 7000}
    assert changes_to_post(FILING, [OLD_BILL, *payments, already(7000)], {}) == {}


def test_a_later_bill_is_split_by_its_days_and_so_is_a_credit_on_it():
    entries = [entry(2, EntryKind.BILL, 10_000, 30), entry(3, EntryKind.CREDIT, -3000, 31, settles_id=2)]
    assert changes_to_post(FILING, entries, {2: TEN_OF_THIRTY_DAYS_BEFORE}) == {
        march(30): 3333,
        march(31): -1000,
    }


def test_a_credit_from_before_the_filing_pays_for_usage_from_before_it():
    entries = [entry(1, EntryKind.PAYMENT, -2000, 5), entry(2, EntryKind.BILL, 9000, 30)]
    assert changes_to_post(FILING, entries, {2: TEN_OF_THIRTY_DAYS_BEFORE}) == {march(30): 1000}


def test_an_old_check_that_bounces_is_old_debt_from_when_it_came_back():
    check = [entry(2, EntryKind.PAYMENT, -4000, 8), entry(3, EntryKind.REVERSAL, 4000, 20, reverses_id=2)]
    assert changes_to_post(FILING, [OLD_BILL, *check, already(6000)], {}) == {march(20): 4000}


def test_an_old_bill_that_is_canceled_leaves_no_credit():
    canceled = entry(2, EntryKind.REVERSAL, -10_000, 20, reverses_id=1)
    assert changes_to_post(FILING, [OLD_BILL, already(10_000), canceled], {}) == {march(10): -10_000}


def test_a_pledge_on_old_debt_is_old_debt_again_as_far_as_it_goes_unpaid():
    pledge = {"cause": Cause.PLEDGE, "cause_id": 5}
    entries = [
        OLD_BILL,
        entry(2, EntryKind.SET_ASIDE, -6000, 5, **pledge),
        entry(3, EntryKind.SET_ASIDE, 6000, 25, **pledge),
        entry(4, EntryKind.PAYMENT, -4500, 25, settles_id=3),
    ]
    assert changes_to_post(FILING, entries, {}) == {march(10): 4000, march(25): 1500}


def test_a_balance_imported_after_the_filing_goes_by_its_due_date():
    old = entry(1, EntryKind.OPENING_BALANCE, 5000, 20, due_on=date(2026, 2, 15))
    new = entry(2, EntryKind.OPENING_BALANCE, 700, 20, due_on=date(2026, 4, 15))
    assert changes_to_post(FILING, [old, new], {}) == {march(20): 5000}
