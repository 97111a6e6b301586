"""What staff do to put an account right: cancel a wrong bill, or post a credit or a charge."""

from sqlalchemy import select, update

from portal.accounts import audit
from portal.accounts.lookup import lock_account
from portal.accounts.tables import Account
from portal.billing.tables import IS_CANCELED, Bill
from portal.billing.upgrades import reverse_upgrade_charge, undo_upgrade
from portal.core.errors import InvalidValue, NotFound, PortalError
from portal.core.money import dollars
from portal.district.instance import Step
from portal.identity.staff import check_not_own_account
from portal.language.dates import long_date
from portal.language.phrases import sentence
from portal.ledger import books
from portal.ledger.balances import entries_of
from portal.ledger.posting import build_entry, find_entry, post, reverse
from portal.messaging.alerts import Notification, notify, queued_messages, withdraw
from portal.messaging.tables import Alert
from portal.metering.tables import Meter, Read
from portal.rating.enums import LineKind
from portal.servicing.account_rules import apply_account_rules, process_new_usage


def find_bill(step: Step, bill_id: int) -> Bill:
    if (bill := step.db.get(Bill, bill_id)) is None:
        raise NotFound("There is no such bill.")
    return bill


def bills_from(step: Step, bill: Bill) -> list[Bill]:
    """It and those after it that still stand, newest first. Each starts where the last ended."""
    query = select(Bill).where(Bill.account_id == bill.account_id, Bill.id >= bill.id, ~IS_CANCELED)
    return list(step.db.scalars(query.order_by(Bill.id.desc())))


def cancel_bill(step: Step, bill_id: int, reason: str) -> None:
    """Its reads are open again, to be corrected and billed. Any fee or cutoff that it caused is undone."""
    bill = find_bill(step, bill_id)
    account = lock_account(step, bill.account_id)
    check_not_own_account(step, account)
    if bill not in (bills := bills_from(step, bill)):
        return
    entries = entries_of(step, account.id)
    reversed_ids = {each.reverses_id for each in entries}
    adjusted = {each.settles_id for each in entries if each.id not in reversed_ids}
    has_prepaid_since = account.plan != "standard" or any(
        each.key.startswith("prepay:") and each.id > bill.entry_id for each in entries
    )
    if has_prepaid_since or any(each.entry_id in adjusted for each in bills):
        cause = (
            "The account has been on prepay since"
            if has_prepaid_since
            else "It, or a later bill, has had a credit or an arrangement"
        )
        raise PortalError(
            f"This bill cannot be canceled. {cause}. Post a credit or a charge for the difference instead."
        )
    waiting = queued_messages(step, [account.id], ["bill_ready"])
    for each in bills:
        _undo(step, account, each, reason)
        for message in (message for message, alert in waiting if alert.key == f"bill:{each.id}"):
            withdraw(message)
    account.bills_canceled += 1
    account.schedule_rules_from(bill.entry.effective_at)
    process_new_usage(step, [account])
    apply_account_rules(step, [account])
    later = ", and each one since," if bills[1:] else ""
    text = (
        f"Your bill of {long_date(bill.dated_on)}{later} is canceled. "
        "A corrected one will follow, and what you paid counts toward it."
    )
    alert = Alert(
        key=f"cancelled:{bill.id}",
        topic="bill_cancelled",
        subject="A bill is canceled",
        text=text,
        details=sentence(reason),
    )
    alert.link, alert.about_day = f"/accounts/{account.id}/bills", bill.starts_on
    notify(step, [Notification(account, alert)])


def adjust(step: Step, account_id: int, cents: int, reason: str, form_id: str, *, is_credit: bool) -> None:
    """A charge falls due with the next bill. Sending the same form twice posts once."""
    account, key = lock_account(step, account_id), f"adjustment:{account_id}:{form_id}"
    check_not_own_account(step, account)
    if cents <= 0:
        raise InvalidValue("must be more than zero", "amount")
    signed, noun = (-cents, "credit") if is_credit else (cents, "charge")
    if posted := find_entry(step, key):
        if posted.amount_cents != signed:
            raise PortalError(
                f"This form has already posted {dollars(abs(posted.amount_cents))}. Start a new one."
            )
        return
    entry = build_entry(
        step,
        account_id,
        key,
        noun,
        f"{noun.title()} from the office",
        {books.revenue("adjustments"): -signed},
    )
    entry.reason = reason
    post(step, entry)
    audit.record(step, account_id, f"Posted a {noun} of {dollars(cents)}: {reason}")
    apply_account_rules(step, [account])


def _undo(step: Step, account: Account, bill: Bill, reason: str) -> None:
    reverse(step, bill.entry, reason, "Canceled")
    audit.record(
        step,
        account.id,
        f"Canceled the bill of {long_date(bill.dated_on)}, {dollars(bill.total_cents)}: {reason}",
    )
    for period in bill.periods:
        period.is_cancelled = True
        for span in period.spans:
            is_its_read = (
                Meter.account_id == account.id,
                Read.read_on == span.from_date,
                Read.register == span.from_register,
            )
            found = (
                select(Read.meter_id)
                .join(Meter)
                .where(*is_its_read)
                .order_by(Meter.number != span.meter_number, Meter.position != period.position)
            )
            step.db.execute(
                update(Read)
                .where(Read.meter_id == step.db.scalar(found), Read.read_on >= span.from_date)
                .values(is_past=False)
            )
    if not bill.periods:
        account.billed_through = bill.starts_on if bill.total_cents >= 0 else bill.ends_on
    account.opening_credit_cents = -sum(
        line.amount_cents for line in bill.lines if line.kind is LineKind.OPENING_CREDIT
    )
    for line in bill.lines:
        if line.kind is LineKind.YEARLY:
            account.yearly_month_owed = line.yearly_month
    cause = "The bill that caused it was canceled"
    reverse_upgrade_charge(step, account, bill.ends_on, cause)  # Even if staff have set the class back.
    if account.class_since == bill.ends_on:
        undo_upgrade(step, account, bill, cause)
