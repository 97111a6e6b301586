"""A tenant must be warned of a shut-off, even for a debt that is not theirs, and is told that it is not."""

from dataclasses import replace
from datetime import date

from portal.accounts.tables import Occupancy
from portal.district.instance import Step
from portal.language.phrases import phrase, sentences
from portal.ledger.allocation import OpenCharge
from portal.ledger.balances import open_items_of
from portal.messaging.enums import AlertGroup
from portal.messaging.values import Notification


def with_word_on_earlier_debt(step: Step, notification: Notification, reader: Occupancy) -> Notification:
    """Only a warning to a tenant with a move-in day reads the ledger, so bills and reminders stay in bulk."""
    alert = notification.alert
    is_a_warning = alert.topic.group == AlertGroup.SERVICE and alert.topic.asks_for_payment
    if reader.is_owner or reader.starts_on is None or not is_a_warning:
        return notification
    charges = open_items_of(step, reader.account_id).charges
    if all(reader.had_moved_in_by(_owed_since(step, charge)) for charge in charges):
        return notification
    word = phrase("This includes debt from before you moved in. The owner is responsible for that.")
    return replace(notification, alert=replace(alert, text=sentences(alert.text, word)))


def _owed_since(step: Step, charge: OpenCharge) -> date:
    """An imported balance fell due before it was posted."""
    return min(step.calendar.day_of(charge.entry.effective_at), charge.due_on or date.max)
