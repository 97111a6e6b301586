"""Keeps the amount in an alert about a bill or a payment true for as long as the message waits.

A text may wait for morning, and an email for the mail server. Such an alert remembers which of its words give
the amount, and only those are replaced, so nothing here needs to know how the rest was written.
"""

from collections.abc import Sequence

from sqlalchemy import select

from portal.accounts.due import AmountDue
from portal.accounts.due_words import still_to_pay, what_to_pay, what_to_pay_and_why, without_advice
from portal.accounts.tables import Account
from portal.core.database import unindexed
from portal.district.instance import Step
from portal.language.phrases import BLANK, Phrase, with_part_replaced
from portal.messaging.enums import ELECTRONIC_CHANNELS, ON_ITS_WAY, Topic
from portal.messaging.tables import Alert, Message
from portal.servicing.amount_due import amounts_due_of

_IS_WAITING = unindexed(Message.status).in_(ON_ITS_WAY) & Message.channel.in_(ELECTRONIC_CHANNELS)


def amount_words_for(step: Step, topic: Topic, due: AmountDue) -> Phrase:
    """Return what an alert of this topic says of the amount, to be kept as its `amount_words`."""
    if topic in (Topic.PAYMENT_RECEIVED, Topic.PAYMENT_PENDING):
        return still_to_pay(due, step.policy, step.now)
    if topic in (Topic.PAYMENT_FAILED, Topic.AUTOPAY_FAILED):
        return what_to_pay_and_why(due, step.policy, step.now)
    return what_to_pay(due, step.policy, step.now)


def refresh_waiting_amounts(step: Step, accounts: Sequence[Account], *, keeps_advice: bool = True) -> None:
    """The caller holds the accounts' locks.

    A bill's alert may follow the amount with what autopay will do. That is kept only while the amount is.
    """
    query = (
        select(Alert.key, Alert.account_id, Alert.topic, Alert.amount_words)
        .join(Message)
        .where(Message.account_id.in_([account.id for account in accounts]), _IS_WAITING)
        .where(Alert.amount_words != BLANK)
        .distinct()
    )
    waiting = step.db.execute(query).all()
    waiting_ids = {alert.account_id for alert in waiting}
    amounts = amounts_due_of(step, [account for account in accounts if account.id in waiting_ids])
    for key, account_id, topic, old_words in waiting:
        new_words = amount_words_for(step, topic, amounts[account_id])
        if new_words != (without_advice(old_words) if keeps_advice else old_words):
            _reword(step, key, old_words, new_words)


def _reword(step: Step, alert_key: str, old_words: Phrase, new_words: Phrase) -> None:
    """One that a worker is sending is changed too, in case that fails. If not, it gets its words back."""
    query = select(Message).where(Message.alert_key == alert_key, _IS_WAITING).order_by(Message.id)
    for message in step.db.scalars(query.with_for_update().execution_options(populate_existing=True)):
        message.body_phrase = with_part_replaced(message.body_phrase, old_words, new_words)
    alert = step.db.get_one(Alert, alert_key)
    alert.text = with_part_replaced(alert.text, old_words, new_words)
    alert.amount_words = new_words
