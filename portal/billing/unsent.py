"""Bills that have reached nobody. Late fees and shut-offs wait until someone has had time to pay them."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import select

from portal.accounts.enums import HoldKind
from portal.accounts.receivers import can_be_reached, receivers_of
from portal.accounts.tables import Account, Hold, Occupancy
from portal.billing.tables import IS_CANCELED, Bill
from portal.core.calendar import add_months
from portal.core.money import dollars
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.language.phrases import phrase
from portal.ledger.balances import open_items_of
from portal.messaging.alerts import notify
from portal.messaging.enums import Topic
from portal.messaging.values import NewAlert, Notification

_LONGEST_WAIT_MONTHS = 120  # A hold needs an end, but this one lasts until the bill is sent.


def hold_until_sent(step: Step, account: Account) -> None:
    """A bill was just posted that nobody will get. The caller holds the account's lock."""
    if not account.has_unsent_bills:
        account.has_unsent_bills = True
        _add_hold(step, account, step.calendar.at(add_months(step.today, _LONGEST_WAIT_MONTHS)))


def accounts_with_unsent_bills(step: Step) -> Sequence[Account]:
    return step.db.scalars(select(Account).where(Account.has_unsent_bills).order_by(Account.number)).all()


def send_missed_bills(step: Step, account: Account, newcomer: Occupancy | None = None) -> bool:
    """Send the unpaid bills to a new owner who now receives them, or to everyone if they reached nobody.

    Return False if there is still nobody to send one to. A new owner ends the wait in any case, because they
    see what the account owes. The caller holds the account's lock.
    """
    notifications = []
    is_news_to_an_owner = False
    unpaid = _unpaid_bills(step, account)
    for bill in unpaid:
        receivers = [
            receiver for receiver in receivers_of(account, bill) if can_be_reached(receiver, step.today)
        ]
        if not receivers and newcomer is None:
            return False
        for receiver in receivers:
            if account.has_unsent_bills or receiver is newcomer:
                notifications.append(_sent_late(account, bill, receiver))
                is_news_to_an_owner = is_news_to_an_owner or receiver.is_owner
    notify(step, notifications)
    if account.has_unsent_bills or is_news_to_an_owner:
        _allow_time_to_pay(step, account, has_anything_to_pay=bool(unpaid))
    return True


def _unpaid_bills(step: Step, account: Account) -> Sequence[Bill]:
    unpaid_ids = [charge.entry.id for charge in open_items_of(step, account.id).charges]
    query = select(Bill).where(Bill.entry_id.in_(unpaid_ids), ~IS_CANCELED)
    return step.db.scalars(query.order_by(Bill.id)).all()


def _sent_late(account: Account, bill: Bill, receiver: Occupancy) -> Notification:
    alert = NewAlert(
        key=f"bill:{bill.id}:late:{receiver.id}",
        topic=Topic.BILL_READY,
        subject=phrase("Your bill is ready"),
        text=phrase(
            "Here is the bill of %(date)s, which had not reached you. Its charges are %(amount)s.",
            date=long_date(bill.dated_on),
            amount=dollars(bill.total_cents),
        ),
        link=f"/accounts/{account.id}/bills/{bill.id}",
        bill_id=bill.id,
    )
    return Notification(account, alert, [receiver])


def _allow_time_to_pay(step: Step, account: Account, *, has_anything_to_pay: bool) -> None:
    """End the wait on the day that a bill dated today would be due."""
    ends_at = step.now
    if has_anything_to_pay:
        ends_at = step.policy.last_moment_to_pay(step.policy.due_date(step.today))
    waiting = select(Hold).filter_by(account_id=account.id, kind=HoldKind.UNSENT_BILL)
    holds = step.db.scalars(waiting.where(Hold.ends_at >= step.now)).all()
    if not holds:
        _add_hold(step, account, ends_at)
    for hold in holds:
        hold.ends_at = ends_at
        hold.planned_end = ends_at
    account.has_unsent_bills = False
    account.schedule_rules_from(step.now)


def _add_hold(step: Step, account: Account, ends_at: datetime) -> None:
    hold = Hold(
        account_id=account.id,
        kind=HoldKind.UNSENT_BILL,
        starts_at=step.now,
        ends_at=ends_at,
        planned_end=ends_at,
        stops_fees=True,
        restores_service=False,
        reason="A bill had not reached whoever must pay it",
        author=step.author,
    )
    step.db.add(hold)
