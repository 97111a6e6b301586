"""What staff do to put an account right: cancel a wrong bill, or post a credit or a charge."""

from collections.abc import Sequence

from sqlalchemy import select, update

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.accounts.enums import Plan
from portal.accounts.lookup import lock_account
from portal.accounts.tables import Account
from portal.billing.notifications import bill_canceled_notification
from portal.billing.rerating import rate_again, ratings_of, reverse_differences
from portal.billing.tables import IS_CANCELED, Bill
from portal.billing.undoing_upgrades import undo_upgrade_by
from portal.core.errors import InvalidValue, NotFound, PortalError
from portal.core.money import dollars
from portal.district.instance import Step
from portal.identity.staff import check_not_own_account
from portal.language.phrases import phrase, phrase_for, verbatim
from portal.ledger import books
from portal.ledger.allocation import allocate_payments
from portal.ledger.balances import entries_of
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.plans import running_plan
from portal.ledger.posting import Origin, build_entry, find_entry, post, reverse
from portal.messaging.alerts import notify, queued_messages, withdraw
from portal.messaging.enums import Topic
from portal.metering.tables import Meter, Read, Span, UsagePeriod
from portal.rating.enums import LineKind
from portal.servicing.account_rules import apply_account_rules, process_new_usage


def bill_or_404(step: Step, bill_id: int) -> Bill:
    bill = step.db.get(Bill, bill_id)
    if bill is None:
        raise NotFound("There is no such bill.")
    return bill


def this_and_later_bills(step: Step, bill: Bill) -> list[Bill]:
    """List this bill and the account's later ones, newest first, leaving out any that are canceled."""
    query = select(Bill).where(Bill.account_id == bill.account_id, Bill.id >= bill.id, ~IS_CANCELED)
    return list(step.db.scalars(query.order_by(Bill.id.desc())))


def cancel_bill(step: Step, bill_id: int, reason: str) -> None:
    """Cancel a bill, and the later ones too, because each starts where the last ended.

    Their reads are open again, to be corrected and billed. Any fee or cutoff that they caused is undone.
    """
    bill = bill_or_404(step, bill_id)
    account = lock_account(step, bill.account_id)
    check_not_own_account(step, account)
    bills = this_and_later_bills(step, bill)
    if bill not in bills:  # It is already canceled.
        return
    _check_can_be_canceled(step, account, bills)
    _withdraw_bill_alerts(step, account, bills)
    ratings = ratings_of(step, account)
    for newest_left in bills:
        _undo_bill(step, account, newest_left, reason)
    rate_again(step, account, ratings, phrase("a canceled bill"))  # It may have corrected an estimate.
    account.opening_credit_cents = _opening_minimum_before(step, bill)
    account.bills_canceled += 1
    account.schedule_rules_from(bill.entry.effective_at)
    process_new_usage(step, [account])
    apply_account_rules(step, [account])
    notify(step, [bill_canceled_notification(account, bill, reason, with_later_bills=len(bills) > 1)])


def post_adjustment(
    step: Step, account_id: int, cents: int, reason: str, form_id: str, *, is_credit: bool
) -> None:
    """Post a credit, or a charge that falls due with the next bill. A form sent twice posts once."""
    account = lock_account(step, account_id)
    check_not_own_account(step, account)
    if cents <= 0:
        raise InvalidValue("must be more than zero", "amount")
    if is_credit:
        kind = EntryKind.CREDIT
        description = phrase("Credit from the office")
        owed_cents = -cents
    else:
        kind = EntryKind.CHARGE
        description = phrase("Charge from the office")
        owed_cents = cents
    origin = Origin(f"adjustment:{account_id}:{form_id}", Cause.STAFF_ADJUSTMENT)
    if posted := find_entry(step, origin.key):
        if posted.amount_cents != owed_cents:
            amount = dollars(abs(posted.amount_cents))
            raise PortalError(f"This form has already posted {amount}. Start a new one.")
        return
    entry = build_entry(
        step, account_id, origin, kind, description, {books.revenue("adjustments"): -owed_cents}
    )
    entry.reason = verbatim(reason)
    post(step, entry)
    audit.record(step, account_id, AuditType.ADJUSTMENT_POSTED, kind=kind, cents=cents, reason=reason)
    apply_account_rules(step, [account])


def _check_can_be_canceled(step: Step, account: Account, bills: Sequence[Bill]) -> None:
    entries = entries_of(step, account.id)
    bill_entry_ids = {bill.entry_id for bill in bills}
    reversed_ids = {entry.reverses_id for entry in entries}
    later_causes = {entry.cause for entry in entries if entry.id > min(bill_entry_ids)}
    if account.plan != Plan.STANDARD or Cause.PREPAY_SERVICE in later_causes:
        raise _cannot_be_canceled("The account has been on prepay since.")
    settling = [entry for entry in entries if entry.settles_id in bill_entry_ids]
    moved = [entry for entry in settling if entry.kind == EntryKind.ARRANGEMENT]
    if moved and running_plan(entries, allocate_payments(entries)):
        raise PortalError(
            "This bill, or a later one, is in a payment plan. End the plan first, "
            "or post a credit or a charge for the difference."
        )
    credits = [entry for entry in settling if entry not in moved and entry.cause != Cause.BILL_RERATED]
    if any(credit.id not in reversed_ids for credit in credits):
        raise _cannot_be_canceled("It, or a later bill, has had a credit.")


def _cannot_be_canceled(why: str) -> PortalError:
    return PortalError(
        f"This bill cannot be canceled. {why} Post a credit or a charge for the difference instead."
    )


def _withdraw_bill_alerts(step: Step, account: Account, bills: Sequence[Bill]) -> None:
    bill_ids = {bill.id for bill in bills}
    for message, alert in queued_messages(step, [account.id], [Topic.BILL_READY]):
        if alert.bill_id in bill_ids:
            withdraw(message)


def _undo_bill(step: Step, account: Account, bill: Bill, reason: str) -> None:
    """Put the account back as it was before its latest bill."""
    reverse(step, bill.entry, reason, phrase_for("bill", "Canceled"), cause=Cause.BILL_CANCELED)
    reverse_differences(step, bill, reason)
    audit.record(
        step, account.id, AuditType.BILL_CANCELED, day=bill.dated_on, cents=bill.total_cents, reason=reason
    )
    for period in bill.periods:
        period.is_canceled = True
        for span in period.spans:
            _reopen_reads(step, period, span)
    if not bill.periods:
        was_a_credit_for_unused_days = any(line.kind == LineKind.UNUSED_SERVICE for line in bill.lines)
        account.billed_through = bill.ends_on if was_a_credit_for_unused_days else bill.starts_on

    for line in bill.lines:
        if line.kind == LineKind.YEARLY:
            account.yearly_month_owed = line.yearly_month

    why = phrase("The bill that caused it was canceled")
    undo_upgrade_by(step, account, bill, why)


def _opening_minimum_before(step: Step, bill: Bill) -> int:
    """Return what the bill before this one added as an opening minimum, which the next must give back."""
    earlier = select(Bill).where(Bill.account_id == bill.account_id, Bill.id < bill.id, ~IS_CANCELED)
    previous = step.db.scalar(earlier.order_by(Bill.id.desc()).limit(1))
    if previous is None:
        return 0
    return sum(line.amount_cents for line in previous.lines if line.kind == LineKind.OPENING_MINIMUM)


def _reopen_reads(step: Step, period: UsagePeriod, span: Span) -> None:
    """A span has only a copy of its meter's number, which may have been edited, so go by its opening read."""
    meters_with_that_read = (
        select(Read.meter_id)
        .join(Meter)
        .where(Meter.account_id == period.account_id)
        .where(Read.read_on == span.from_date, Read.register == span.from_register)
        .order_by(
            Meter.number != span.meter_number, Meter.position != period.position
        )  # The best match first.
    )
    meter_id = step.db.scalar(meters_with_that_read)
    step.db.execute(
        update(Read).where(Read.meter_id == meter_id, Read.read_on >= span.from_date).values(is_past=False)
    )
