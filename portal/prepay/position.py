"""Where a prepay account stands: its credit, what a day costs, and what keeps or brings back service."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property

from sqlalchemy import select

from portal.accounts.forecast import CollectionsForecast, UpcomingAction
from portal.accounts.holds import holds_by_account
from portal.accounts.tables import Account, Hold
from portal.core.calendar import DAY
from portal.core.money import percent_of
from portal.district.instance import Step
from portal.ledger.balances import balance_of
from portal.ledger.pending import pending_cents
from portal.ledger.tables import Entry
from portal.messaging.tables import Alert
from portal.metering.daily import daily_average, daily_use
from portal.policy.prepay import Prepay
from portal.prepay.charging import PrepayRates
from portal.prepay.tables import Disconnection, Enrollment
from portal.prepay.terms import arrangement_left, payment_for, terms_of

_RECENT = timedelta(days=14)
_DAYS_IN_MONTH = 30


@dataclass
class PrepayPosition:
    """Read once. After posting anything, make a new one."""

    step: Step
    account: Account

    @cached_property
    def terms(self) -> Prepay:
        return terms_of(self.step.policy)

    @cached_property
    def tariff(self) -> PrepayRates:
        return PrepayRates(self.step, self.account)

    @cached_property
    def enrollment(self) -> Enrollment:
        return self.step.db.get_one(Enrollment, self.account.id)

    @cached_property
    def holds(self) -> Sequence[Hold]:
        return holds_by_account(self.step, [self.account.id])[self.account.id]

    @cached_property
    def credit_cents(self) -> int:
        return -balance_of(self.step, self.account.id)

    @cached_property
    def arrangement_cents(self) -> int:
        return arrangement_left(self.step, self.account.id)

    @cached_property
    def coming_cents(self) -> int:
        """The credit that pending payments will add. It keeps service on, but does not bring it back."""
        cents = 0 if self.disconnection else pending_cents(self.step, self.account.id)
        return cents - min(percent_of(cents, self.terms.arrangement_percent), self.arrangement_cents)

    @property
    def has_run_out(self) -> bool:
        return self.credit_cents + self.coming_cents <= 0

    @cached_property
    def disconnection(self) -> Disconnection | None:
        query = select(Disconnection).where(Disconnection.account_id == self.account.id)
        return (
            self.step.db.scalar(query.where(Disconnection.ended_at.is_(None)))
            if self.account.status != "active"
            else None
        )

    @cached_property
    def daily_cents(self) -> int | None:
        """From the last two weeks, without days of no usage. None until there is usage to go by."""
        uses = daily_use(self.step, [self.account.id], self.step.today - _RECENT)[self.account.id]
        average = daily_average([use for use in uses if use.day < self.step.today and use.used])
        if average is None:
            return None
        return round(
            self.tariff.bill_cents(average * _DAYS_IN_MONTH, self.step.today) / Decimal(_DAYS_IN_MONTH)
        )

    @property
    def days_left(self) -> int | None:
        return max(self.credit_cents, 0) // self.daily_cents if self.daily_cents else None

    def alert_at(self, day: date) -> datetime:
        return self.step.calendar.at(day, self.terms.alert_time)

    def alert_key(self, day: date) -> str:
        return f"{self.account.id}:low_balance:{day}"

    def disconnect_at(self, day: date) -> datetime:
        return self.step.calendar.at(day, self.terms.disconnect_time)

    def may_disconnect(self, day: date) -> bool:
        """Whether having no credit at the hour would disconnect it that day."""
        moment = self.disconnect_at(day)
        if not self.step.calendar.is_business_day(day) or any(hold.covers(moment) for hold in self.holds):
            return False
        if self.step.now < self.alert_at(day):
            return True
        warning = self.step.db.get(Alert, self.alert_key(day))
        alert_at = self.alert_at(day)
        # An alert that went out late must leave at least half of the usual time to pay.
        is_warned = (warning.created_at if warning else self.step.now) <= alert_at + (moment - alert_at) / 2
        return (
            is_warned
            and self.enrollment.enrolled_at <= alert_at
            and not self.reached(1, alert_at, max(moment, self.step.now))
        )

    def reached(self, credit_cents: int, since: datetime, until: datetime) -> bool:
        """Whether there was this much credit at the start of that time, or after any payment in it."""
        payments = select(Entry.effective_at).filter_by(account_id=self.account.id, kind="payment")
        moments = self.step.db.scalars(payments.where(Entry.effective_at.between(since, until))).all()
        return any(
            -balance_of(self.step, self.account.id, each) >= credit_cents for each in [since, *moments]
        )

    def automatic_until(self, disconnection: Disconnection) -> datetime:
        return disconnection.ordered_at + timedelta(hours=self.terms.automatic_within_hours)

    def credit_to_reconnect(self, disconnection: Disconnection, moment: datetime) -> int:
        is_late = moment > self.automatic_until(disconnection)
        return self.terms.reconnect_credit + self.terms.late_reconnect_fee * is_late

    @cached_property
    def forecast(self) -> CollectionsForecast:
        now = self.step.now
        if disconnection := self.disconnection:
            until = self.automatic_until(disconnection)
            in_time = self._to_reach(self.credit_to_reconnect(disconnection, until), until)
            late = UpcomingAction(
                "late_reconnect", until, in_time, self.terms.late_reconnect_fee, may_grow=True
            )
            restore_cents = self._to_reach(self.credit_to_reconnect(disconnection, now), now)
            return CollectionsForecast([late] if now <= until else [], restore_cents)
        day = self.step.today + DAY * (now >= self.disconnect_at(self.step.today))
        while not self.may_disconnect(day):
            day += DAY
        if self._credit_on(day) > 0:
            return CollectionsForecast()
        # Members are told the alert's hour. After it, they have until the minute before the disconnect.
        pay_by = (
            self.alert_at(day) if now < self.alert_at(day) else self.disconnect_at(day) - timedelta(minutes=1)
        )
        cents = self._to_reach(1, pay_by)
        loss = UpcomingAction(
            "disconnect", pay_by, cents, self.terms.reconnect_fee, may_grow=day > self.step.today
        )
        return CollectionsForecast([loss], next_action_at=self.disconnect_at(day))

    def _credit_on(self, day: date) -> int:
        """Counting the daily charges that are certain to come first."""
        first = self.enrollment.next_day
        return (
            self.credit_cents
            + self.coming_cents
            - sum(self.tariff.day_cents(first + DAY * n) for n in range((day - first).days))
        )

    def _to_reach(self, credit_cents: int, moment: datetime) -> int:
        missing = credit_cents - self._credit_on(self.step.calendar.day_of(moment))
        return payment_for(self.terms, missing, self.arrangement_cents)
