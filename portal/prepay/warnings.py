"""Whether a prepay member has been warned, and of which date.

The day's alert is the warning. A member whom it fails to reach gets one letter each time that credit runs
out, and the office can phone them instead. Prepay's terms make it the member's part to keep an address for
alerts, so one who has none gets that letter only if the policy says so.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from sqlalchemy import func, select

from portal.accounts.tables import Account, Hold
from portal.core.database import unindexed
from portal.district.instance import Step
from portal.ledger.enums import EntryKind
from portal.ledger.tables import Entry
from portal.messaging.enums import ARRIVED, ON_ITS_WAY, Topic
from portal.messaging.giving import when_given
from portal.messaging.tables import Alert, Message
from portal.prepay.terms import terms_of

DAYS_AFTER_LETTER = 3


@dataclass
class PrepayWarnings:
    step: Step
    account: Account
    holds: Sequence[Hold]

    @cached_property
    def letter_key(self) -> str:
        return f"{self.account.id}:no_credit:{self._counts_from}"

    @cached_property
    def promised_until(self) -> datetime | None:
        """The latest time of disconnection that an alert or the letter has given."""
        told = select(func.max(Alert.deadline)).where(
            Alert.account_id == self.account.id, unindexed(Alert.topic) == Topic.LOW_BALANCE
        )
        moments = [self.step.db.scalar(told)]
        if self._letter_mailed_at:
            mailed_on = self.step.calendar.day_of(self._letter_mailed_at)
            moments.append(self.step.calendar.at(mailed_on + timedelta(days=DAYS_AFTER_LETTER)))
        return max((moment for moment in moments if moment), default=None)

    def was_warned_by(self, alert_key: str, moment: datetime) -> bool:
        """Say whether this alert had left by then, or the letter had, or staff had phoned."""
        given = when_given(self.step, [alert_key]).get(alert_key)
        if (given and given.at <= moment) or self._letter_mailed_at:
            return True
        told_by_staff = select(Alert.key).where(
            Alert.account_id == self.account.id,
            unindexed(Alert.topic) == Topic.CUTOFF_WARNING,
            Alert.created_at.between(self._counts_from, moment),
        )
        return self.step.db.scalar(told_by_staff.limit(1)) is not None

    def is_excused(self, alert_key: str) -> bool:
        """Say whether this alert had no address to go to, and the policy asks for nothing in its place."""
        if terms_of(self.step.policy).letter_if_no_contact or self.step.db.get(Alert, alert_key) is None:
            return False
        return self.step.db.scalar(select(Message.id).filter_by(alert_key=alert_key).limit(1)) is None

    def reaches_nobody(self, alert_key: str) -> bool:
        """Say whether this alert was made, and no copy of it has left or is on its way without trouble."""
        if self.step.db.get(Alert, alert_key) is None:
            return False
        copies = self.step.db.execute(select(Message.status, Message.error).filter_by(alert_key=alert_key))
        return not any(status in ARRIVED or (status in ON_ITS_WAY and not error) for status, error in copies)

    @cached_property
    def _counts_from(self) -> datetime:
        """A payment, a credit or the end of a hold calls for a new letter or a new phone call."""
        payments = select(func.max(Entry.recorded_at)).where(
            Entry.account_id == self.account.id,
            unindexed(Entry.kind).in_([EntryKind.PAYMENT, EntryKind.CREDIT]),
        )
        last_paid_at = self.step.db.scalar(payments) or self.account.created_at
        return max([last_paid_at, *(hold.ends_at for hold in self.holds if hold.ends_at < self.step.now)])

    @cached_property
    def _letter_mailed_at(self) -> datetime | None:
        given = when_given(self.step, [self.letter_key]).get(self.letter_key)
        return given.at if given else None
