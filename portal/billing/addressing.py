"""Addresses a bill's alert to those who receive the bill, leaving out what is not theirs to read."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

from portal.accounts.receivers import DatedBill, has_days_in
from portal.accounts.tables import Occupancy
from portal.core.money import dollars
from portal.language.dates import long_date
from portal.language.phrases import BLANK, phrase
from portal.messaging.values import Notification


def address_bill(
    notification: Notification,
    bill: DatedBill,
    total_cents: int,
    receivers: Iterable[Occupancy],
    today: date,
) -> Iterator[Notification]:
    """Most receivers share the alert as it is. Anyone who may read only part of it gets one of their own."""
    alert = notification.alert
    see_all = []
    for receiver in receivers:
        if receiver.has_left_by(today):  # What the account now owes is no longer their business.
            text = phrase(
                "The bill for your service up to %(date)s is ready. Its charges are %(amount)s.",
                date=long_date(bill.ends_on),
                amount=dollars(total_cents),
            )
            own = replace(alert, text=text, details=BLANK, amount_words=BLANK)
        elif not has_days_in(receiver, bill):
            own = replace(alert, details=phrase("This bill is for days before you moved in."))
        else:
            see_all.append(receiver)
            continue
        own.key = f"{alert.key}:for:{receiver.id}"
        yield replace(notification, alert=own, only=[receiver])
    if see_all:
        notification.only = see_all
        yield notification
