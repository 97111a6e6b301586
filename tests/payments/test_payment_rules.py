"""The parts of payments that need no instance."""

from dataclasses import replace
from datetime import date, datetime

import pytest

from portal.payments.autopay.schedule import next_draft
from portal.payments.cash_only import CashOnlyPeriod, ReturnedPayment, latest_cash_only_period
from portal.payments.confirmations import StaffWarning, require_confirmation
from portal.payments.enums import FailureCode, ReversalKind, SavedMethodStatus, StaffWarningKind
from portal.payments.errors import NeedsConfirmation
from portal.payments.failures import explain_decline, explain_return
from portal.payments.reversals.amounts import PaymentAndFee, divide_restored, divide_reversal
from portal.policy.loader import load_policy
from portal.policy.payments import CashOnly

TWO_IN_A_ROW_OR_THREE_A_YEAR = CashOnly(returns_in_a_row=2, returns_in_a_year=3, months=12)
LARGE_CREDIT = StaffWarning(StaffWarningKind.LARGE_CREDIT, (50_000, 40_000), "It leaves $400.00 in credit.")
OLD_DATE = StaffWarning(StaffWarningKind.OLD_DATE, (date(2025, 1, 20),), "That is long ago.")


@pytest.mark.parametrize(
    ("returns", "period"),
    [
        ([(1, "2026-03-01")], None),
        ([(1, "2026-03-01"), (2, "2026-04-01")], CashOnlyPeriod(date(2027, 4, 1), 2)),
        ([(2, "2026-03-01"), (1, "2026-04-01")], CashOnlyPeriod(date(2027, 4, 1), 2)),
        ([(1, "2026-12-30"), (2, "2027-01-02")], CashOnlyPeriod(date(2028, 1, 2), 2)),
        ([(1, "2026-03-01"), (3, "2026-04-01")], None),
        ([(1, "2026-03-01"), (1, "2026-04-01")], None),
        ([(1, "2026-03-01"), (3, "2026-04-01"), (2, "2026-05-01")], CashOnlyPeriod(date(2027, 5, 1), 3)),
        (
            [(1, "2026-03-01"), (3, "2026-04-01"), (5, "2026-05-01")],
            CashOnlyPeriod(date(2027, 5, 1), 3, 2026),
        ),
        ([(1, "2026-03-01"), (3, "2026-04-01"), (5, "2027-01-01")], None),
        # A lone return on the period's last day starts it again, and one on the day after does not.
        ([(1, "2026-03-01"), (2, "2026-04-01"), (5, "2027-03-31")], CashOnlyPeriod(date(2028, 3, 31), 2)),
        ([(1, "2026-03-01"), (2, "2026-04-01"), (5, "2027-04-01")], CashOnlyPeriod(date(2027, 4, 1), 2)),
        ([(5, "2026-03-01"), (6, "2026-04-01")], None),  # The sixth is not among the payments that count.
    ],
)
def test_which_of_five_payments_came_back_decides_cash_only(returns, period):
    returned = [ReturnedPayment(payment_id, date.fromisoformat(day)) for payment_id, day in returns]
    assert latest_cash_only_period(TWO_IN_A_ROW_OR_THREE_A_YEAR, [1, 2, 3, 4, 5], returned) == period


@pytest.mark.parametrize(
    ("kind", "total_cents", "parts"),
    [
        (ReversalKind.REFUND, 2000, (2000, 0)),
        (ReversalKind.REFUND, 250, (0, 250)),
        (ReversalKind.RETURN, 250, (250, 0)),
        (ReversalKind.RETURN, 10_100, (10_000, 100)),
        (ReversalKind.RETURN, 10_250, (10_000, 250)),
        (ReversalKind.RETURN, 12_250, (12_000, 250)),
    ],
)
def test_money_goes_back_from_the_payment_before_its_fee(kind, total_cents, parts):
    assert divide_reversal(kind, total_cents, PaymentAndFee(10_000, 250)) == parts


def test_restored_money_goes_to_the_member_before_the_fee():
    assert divide_restored(4000, 10_000) == (4000, 0)
    assert divide_restored(10_100, 10_000) == (10_000, 100)


def test_a_confirmation_outlives_a_rewording_and_the_sentence_itself_confirms_nothing():
    require_confirmation([replace(LARGE_CREDIT, text="Other words.")], [LARGE_CREDIT.token])
    with pytest.raises(NeedsConfirmation):
        require_confirmation([LARGE_CREDIT], [LARGE_CREDIT.text])


@pytest.mark.parametrize(
    "warnings",
    [
        [replace(LARGE_CREDIT, facts=(50_000, 45_000))],
        [replace(LARGE_CREDIT, kind=StaffWarningKind.VOID_LEAVES_DEBT)],
        [LARGE_CREDIT.on_batch_line(2)],
        [LARGE_CREDIT, OLD_DATE],
    ],
)
def test_a_changed_or_added_warning_must_be_confirmed_again(warnings):
    with pytest.raises(NeedsConfirmation) as refusal:
        require_confirmation(warnings, [LARGE_CREDIT.token])
    assert refusal.value.warnings == warnings
    require_confirmation(warnings, refusal.value.tokens)


@pytest.mark.parametrize(
    ("after", "draft"),
    [
        ("2026-02-10T07:59", "2026-02-10T08:00"),
        ("2026-02-10T08:00", "2026-03-10T08:00"),
        ("2026-04-20T09:00", "2026-05-11T08:00"),  # May 10 is a Sunday.
        ("2026-05-10T12:00", "2026-05-11T08:00"),
    ],
)
def test_the_next_draft_is_on_the_tenth_or_the_business_day_after(after, draft):
    policy = load_policy("red-rock")
    moment = policy.calendar.instant(datetime.fromisoformat(after))
    assert next_draft(policy, moment) == policy.calendar.instant(datetime.fromisoformat(draft))


def test_a_cards_lack_of_funds_is_not_described_as_a_bank_accounts():
    assert "bank account" in str(explain_return(FailureCode.INSUFFICIENT_FUNDS))
    assert not explain_decline(FailureCode.INSUFFICIENT_FUNDS)


def test_a_removed_method_is_past_every_other_status():
    later = [status for status in SavedMethodStatus if SavedMethodStatus.REMOVED.comes_before(status)]
    assert later == []
    assert SavedMethodStatus.VERIFYING.comes_before(SavedMethodStatus.SAVED)
