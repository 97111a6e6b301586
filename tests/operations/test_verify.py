"""`portal verify` proves each entry's cause, and the book of each bill line."""

import pytest
from sqlalchemy import insert, select

from portal.billing.tables import BillLine
from portal.language.phrases import verbatim
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.posting import Origin, post_charge
from portal.operations.verify import find_faults


@pytest.fixture
def billed(utility):
    """Entry 1 is bill 1, and entry 2 is a payment."""
    utility.start().add_account()
    utility.bill("2026-01-20", 5000, read_on="2026-01-15")
    utility.pay("2026-01-20", 10)
    utility.should_verify = False
    return utility


def faults_with(utility, origin):
    """Find the faults that a charge with this origin would bring, without keeping it."""
    with utility.district.write() as step:
        savepoint = step.db.begin_nested()
        entry_id = post_charge(step, 1, origin, EntryKind.FEE, verbatim("Fee"), 100, "fees").id
        faults = [fault.replace(f"Entry {entry_id} ", "It ") for fault in find_faults(step)]
        savepoint.rollback()
    return faults


def test_an_entry_must_point_to_a_row_of_the_table_that_its_cause_names(billed):
    points_nowhere = ["It does not point to the row that caused it."]
    assert faults_with(billed, Origin("a", Cause.CLASS_UPGRADE, 1)) == []
    assert faults_with(billed, Origin("a", Cause.RETURNED_PAYMENT_FEE, 2)) == []
    assert faults_with(billed, Origin("a", Cause.RETURNED_PAYMENT_FEE, 1)) == points_nowhere  # Not a payment.
    assert faults_with(billed, Origin("a", Cause.CLASS_UPGRADE)) == points_nowhere
    for cause in (
        Cause.DECLINED_DRAFT_FEE,
        Cause.PAYMENT_REVERSAL,
        Cause.LIEN,
        Cause.PREPAY_RECONNECT,
        Cause.WORK_ORDER,
        Cause.REQUEST,
    ):
        assert faults_with(billed, Origin("a", cause, 1)) == points_nowhere, cause
    assert faults_with(billed, Origin("a", Cause.WAIVER, 1)) == [
        "It points to a row, though its cause has none."
    ]


def test_a_key_does_not_make_an_entry_an_online_payment(billed):
    assert faults_with(billed, Origin("attempt:only a key", Cause.STAFF_ADJUSTMENT)) == []
    faults = faults_with(billed, Origin("any key", Cause.ONLINE_PAYMENT, 1))
    assert "It credits an online payment that is not marked as paid." in faults


def test_a_key_does_not_make_an_entry_a_prepay_charge(billed):
    billed.add_account("2", class_="electric", plan="prepay", balance=-20)
    for origin, faults in (
        (Origin("prepay:2:only a key", Cause.STAFF_ADJUSTMENT), []),
        (
            Origin("any key", Cause.PREPAY_SERVICE),
            ["Account id 2 has prepay charges that disagree with its months."],
        ),
    ):
        with billed.district.write() as step:
            post_charge(step, 2, origin, EntryKind.USAGE, verbatim("Usage"), 100, "electricity")
            assert list(find_faults(step)) == faults


def test_a_bills_lines_must_match_its_postings_book_by_book(billed):
    with billed.district.write() as step:
        line = step.db.execute(select(BillLine.__table__).limit(1)).mappings().one()
        for position, book, cents in ((90, line["book"], -100), (91, "revenue:elsewhere", 100)):
            moved = {**line, "position": position, "book": book, "amount_cents": cents}
            step.db.execute(insert(BillLine.__table__).values(moved))
        assert list(find_faults(step)) == [
            "Bill 1 has lines that disagree with what it posted to their book."
        ]
