"""Checks that every bill of an account was sent to someone, and that they can open it."""

from sqlalchemy import select

from portal.accounts.enums import HoldKind
from portal.accounts.tables import Account, Hold
from portal.billing.statement import bill_and_reader_or_404, statement_of
from portal.billing.tables import IS_CANCELED, Bill
from portal.core.errors import NotFound
from portal.messaging.enums import MessageStatus
from portal.messaging.tables import Alert, Message

_NEVER_ARRIVES = (MessageStatus.FAILED, MessageStatus.WITHDRAWN)


def bills_without_a_receiver(step, account_id, newest=None):
    """One complaint each. A bill may wait for someone only while the office is shown it, under a hold.

    `newest` limits it to so many bills.
    """
    account = step.db.get_one(Account, account_id)
    holds = step.db.scalars(select(Hold).filter_by(account_id=account_id, kind=HoldKind.UNSENT_BILL))
    if account.has_unsent_bills and any(hold.covers(step.now) and hold.stops_fees for hold in holds):
        return []
    complaints = []
    bills = select(Bill).where(Bill.account_id == account_id, ~IS_CANCELED).order_by(Bill.id.desc())
    for bill in step.db.scalars(bills.limit(newest)).all():
        copies = select(Message.person_id).join(Alert).where(Alert.account_id == account_id)
        copies = copies.where(Alert.bill_id == bill.id, Message.status.not_in(_NEVER_ARRIVES))
        told_ids = set(step.db.scalars(copies))
        told = [occupancy for occupancy in account.occupancies if occupancy.person_id in told_ids]
        if not told:
            complaints.append(f"Bill {bill.id} of account {account.number} was sent to nobody.")
        elif not any(_can_open(step, occupancy, bill) for occupancy in account.occupancies):
            complaints.append(f"Nobody can open bill {bill.id} of account {account.number}.")
        elif _is_owed(step, bill) and not any(_can_open(step, occupancy, bill) for occupancy in told):
            complaints.append(
                f"Bill {bill.id} of account {account.number} went only to people who cannot open it."
            )
    return complaints


def check_every_bill_has_a_receiver(utility):
    with utility.district.read() as step:
        for account_id in step.db.scalars(select(Account.id)).all():
            assert bills_without_a_receiver(step, account_id) == []


def _is_owed(step, bill):
    """A sale can be dated back before a bill that the seller had already had, and paid."""
    return statement_of(step, bill.account_id).open_items.unpaid_of(bill.entry_id) > 0


def _can_open(step, occupancy, bill):
    try:
        bill_and_reader_or_404(step, [occupancy], bill.id)
    except NotFound:
        return False
    return bill in statement_of(step, bill.account_id, occupancy).bills
