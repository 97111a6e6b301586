"""What is always true of one account's money."""

from collections import Counter, defaultdict

from sqlalchemy import select

from portal.billing.tables import IS_CANCELED, Bill
from portal.ledger.allocation import FEE_KINDS
from portal.ledger.balances import balance_of
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.tables import Entry
from portal.metering.tables import Span, UsagePeriod


def standing_entries(step, account_id):
    """The entries that are neither reversed nor reversals."""
    entries = step.db.scalars(select(Entry).filter_by(account_id=account_id).order_by(Entry.id)).all()
    reversed_ids = {entry.reverses_id for entry in entries}
    return [entry for entry in entries if entry.id not in reversed_ids and not entry.reverses_id]


def standing_bills(step, account_id):
    query = select(Bill).where(Bill.account_id == account_id, ~IS_CANCELED).order_by(Bill.id)
    return step.db.scalars(query).all()


def check_the_books(world, step, household, account):
    assert not account.rules_error
    entries = standing_entries(step, account.id)
    paid_cents = sum(each.amount_cents for each in world.payments.values() if each.account_id == account.id)
    charged_cents = sum(entry.amount_cents for entry in entries if entry.kind != EntryKind.PAYMENT)
    assert balance_of(step, account.id) == charged_cents - paid_cents
    _check_no_fee_is_charged_twice(world, step, account, entries)
    _check_no_usage_is_billed_twice(step, household)


def _check_no_fee_is_charged_twice(world, step, account, entries):
    fees = [entry for entry in entries if entry.kind in (*FEE_KINDS, EntryKind.INTEREST)]
    assert {fee.cause_id for fee in fees if fee.cause == Cause.RETURNED_PAYMENT_FEE} <= world.returned_ids
    alike = defaultdict(list)
    for fee in fees:
        if "returned" not in fee.key and fee.cause != Cause.REQUEST:
            alike[fee.effective_at, str(fee.full_description)].append(fee)
    # Two bills that fall due together can each earn the same penalty.
    most_due_together = max(Counter(entry.due_on for entry in entries if entry.due_on).values(), default=1)
    for same in alike.values():
        most = most_due_together if same[0].kind == EntryKind.PENALTY else 1
        assert len(same) <= most, f"It is charged {len(same)} times: {same[0].full_description}"


def _check_no_usage_is_billed_twice(step, household):
    query = select(Span.from_register, Span.to_register).select_from(Bill).join(Bill.periods)
    query = query.join(UsagePeriod.spans).where(Bill.account_id == household.id, ~IS_CANCELED)
    reached = 0
    for start, end in sorted(step.db.execute(query)):
        assert start >= reached
        reached = end
    assert reached <= household.register
