"""Looks at new usage for signs of a leak, and notifies the residents and the office."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from sqlalchemy import ColumnElement, select

from portal.accounts.tables import Account, Occupancy
from portal.core.calendar import MICROSECOND
from portal.core.database import unindexed
from portal.core.money import Exact
from portal.core.units import Unit
from portal.district.instance import Step
from portal.fieldwork import notifications
from portal.fieldwork.enums import OrderKind
from portal.fieldwork.orders import order_visit
from portal.language.phrases import Phrase
from portal.messaging.alerts import notify
from portal.messaging.choices import choices_of
from portal.messaging.enums import AlertDetail, Topic
from portal.messaging.tables import Alert, AlertChoices
from portal.messaging.values import Notification
from portal.metering.daily import DayUse, Flow, daily_average, daily_use, unbroken_flows
from portal.metering.history import baseline
from portal.metering.periods import UnbilledUsage, cycle_months
from portal.metering.usage import Period
from portal.policy.alerts import HighUsage

_STILL_NEWS = timedelta(days=31)  # Older usage is history that is being loaded.
_REPEAT_AFTER = timedelta(days=7)
_DAYS_IN_USUAL = 30
_FEWEST_DAYS_IN_USUAL = 7
_MOST_SHOWN_TO_OFFICE = 50


class HighUsageAlert(NamedTuple):
    alert: Alert
    account: Account


def watch_usage(step: Step, accounts: Sequence[Account], unbilled: Mapping[int, UnbilledUsage]) -> None:
    """Send alerts of high usage and leaks, and order leak checks. The caller holds the accounts' locks."""
    rules = step.policy.alerts.high_usage
    if rules is None:
        return
    ids = [account.id for account in accounts]
    since = step.today - _STILL_NEWS
    days = daily_use(step, ids, since - timedelta(days=_DAYS_IN_USUAL))
    flows = unbroken_flows(step, ids, since, rules.leak_hours)
    person_ids = [occupancy.person_id for account in accounts for occupancy in account.occupancies]
    choices = choices_of(step, person_ids)
    is_high_usage = unindexed(Alert.topic) == Topic.HIGH_USAGE
    sent_keys = set(step.db.scalars(select(Alert.key).where(Alert.account_id.in_(ids), is_high_usage)))

    to_send = []
    for account in accounts:
        unit = step.policy.classes[account.class_key].unit
        watch = _AccountWatch(step, rules, account, unit, choices, sent_keys)
        for notification in watch.find(unbilled[account.id], flows.get(account.id), days[account.id]):
            if notification.alert.key in sent_keys:
                continue
            to_send.append(notification)
            is_own_limit = notification.alert.detail == AlertDetail.OWN_LIMIT
            if rules.opens_leak_check and watch.is_water and not is_own_limit:
                order_visit(step, account, OrderKind.LEAK_CHECK, notification.alert.text)
    notify(step, to_send)


def recent_high_usage(step: Step) -> list[HighUsageAlert]:
    query = select(Alert, Account).join(Account).where(_is_recent_high_usage(step))
    query = query.order_by(Alert.created_at.desc()).limit(_MOST_SHOWN_TO_OFFICE)
    return [HighUsageAlert(alert, account) for alert, account in step.db.execute(query)]


def latest_high_usage(step: Step, viewer: Occupancy) -> Alert | None:
    """Return the account's latest recent alert, unless it is about usage from before the viewer moved in."""
    query = select(Alert).where(_is_recent_high_usage(step), Alert.account_id == viewer.account_id)
    alert = step.db.scalar(query.order_by(Alert.created_at.desc()).limit(1))
    if alert and viewer.had_moved_in_by(alert.about_day or step.today):
        return alert
    return None


def _is_recent_high_usage(step: Step) -> ColumnElement[bool]:
    return (
        (Alert.topic == Topic.HIGH_USAGE)
        & Alert.detail.is_distinct_from(AlertDetail.OWN_LIMIT)
        & (Alert.created_at > step.now - _REPEAT_AFTER)
    )


@dataclass(frozen=True)
class _AccountWatch:
    step: Step
    rules: HighUsage
    account: Account
    unit: Unit
    choices: Mapping[int, AlertChoices]  # By person id.
    sent_keys: set[str]

    @property
    def is_water(self) -> bool:
        return self.unit != Unit.KWH

    def find(self, unbilled: UnbilledUsage, flow: Flow | None, days: Sequence[DayUse]) -> list[Notification]:
        found: list[Notification] = []
        for periods in unbilled.periods_by_bill:
            for period in periods:
                found += self._check_period(period.usage, period.earlier)
        for usage, earlier in unbilled.prepay.periods:
            found += self._check_period(usage, earlier)
        if flow and self.is_water:
            found += self._check_flow(flow)
        if high_day := self._latest_high_day(days):
            found.append(high_day)
        elif days:
            found += self._check_own_daily_limits(days[-1])
        return found

    def _check_period(self, period: Period, earlier: Sequence[Period]) -> Iterator[Notification]:
        is_old = period.ends_on < self.step.today - 2 * _STILL_NEWS
        follows_backward_read = bool(earlier) and earlier[-1].used < 0
        if is_old or follows_backward_read:
            return
        key = f"period:{self.account.id}:{period.position}:{period.starts_on}"
        about_day = period.ends_on - timedelta(days=1)  # Whoever will get the bill is told.
        months = max(period.months, Fraction(1))  # A few days can fairly hold a whole month's watering.
        usual = baseline(earlier, self.step.policy.reads, months)
        if usual is not None and self._is_high(period.used, usual, self.rules.at_least_more, months):
            usage = notifications.usage_in_period(period, self.unit)
            yield self._to_everyone(key, about_day, notifications.high_usage_text(usage, usual, self.unit))
        elif key not in self.sent_keys:
            cycles = max(round(months / cycle_months(self.step.policy, self.account)), 1)
            for occupant, choices in self._occupants_with_choices():
                limit = choices.usage_in_a_period
                if limit is not None and period.used > limit * cycles:
                    usage = notifications.usage_in_period(period, self.unit)
                    yield self._over_own_limit(occupant, key, about_day, usage, limit * cycles)

    def _check_flow(self, flow: Flow) -> list[Notification]:
        day = self.step.calendar.day_of(flow.ends_at - MICROSECOND)
        if any(self._leak_key(recent) in self.sent_keys for recent in self._days_too_close_to(day)):
            return []
        self.sent_keys.add(self._day_key(day))  # The same water needs no second alert.
        hours = (flow.ends_at - flow.starts_at) // timedelta(hours=1)
        text = notifications.leak_text(hours, day, flow.used, self.unit)
        return [self._to_everyone(self._leak_key(day), day, text, AlertDetail.LEAK)]

    def _latest_high_day(self, days: Sequence[DayUse]) -> Notification | None:
        for index in reversed(range(len(days))):
            use = days[index]
            earlier = days[max(index - _DAYS_IN_USUAL, 0) : index]
            if use.day < self.step.today - _STILL_NEWS or len(earlier) < _FEWEST_DAYS_IN_USUAL:
                return None
            usual = daily_average(earlier) or Decimal(0)
            if self._is_high(use.used, usual, self.rules.daily_at_least_more):
                if self._had_alert_close_to(use.day):
                    return None
                usage = notifications.usage_on_day(use, self.unit)
                text = notifications.high_usage_text(usage, usual, self.unit)
                return self._to_everyone(self._day_key(use.day), use.day, text)
        return None

    def _check_own_daily_limits(self, use: DayUse) -> Iterator[Notification]:
        if use.day < self.step.today - _REPEAT_AFTER or self._day_key(use.day) in self.sent_keys:
            return
        for occupant, choices in self._occupants_with_choices():
            limit = choices.usage_in_a_day
            if limit is not None and use.used > limit:
                usage = notifications.usage_on_day(use, self.unit)
                yield self._over_own_limit(occupant, str(use.day), use.day, usage, limit)

    def _is_high(
        self, used: Decimal, usual: Exact, margins: Mapping[Unit, Decimal], months: Fraction = Fraction(1)
    ) -> bool:
        """High usage is both so many times the usual, and so much more than it."""
        least_by_ratio = Fraction(usual) * Fraction(self.rules.times_baseline)
        least_by_margin = Fraction(usual) + Fraction(margins.get(self.unit, 0)) * months
        return used > 0 and Fraction(used) >= max(least_by_ratio, least_by_margin)

    def _had_alert_close_to(self, day: date) -> bool:
        return any(
            self._day_key(recent) in self.sent_keys or self._leak_key(recent) in self.sent_keys
            for recent in self._days_too_close_to(day)
        )

    def _days_too_close_to(self, day: date) -> list[date]:
        """List the days whose alert would make one about `day` a repeat: the week up to it, and any since."""
        week_before = day - _REPEAT_AFTER
        day_count = (self.step.today - week_before).days
        return [week_before + timedelta(days=offset) for offset in range(1, day_count + 1)]

    def _day_key(self, day: date) -> str:
        return f"day:{self.account.id}:{day}"

    def _leak_key(self, day: date) -> str:
        return f"leak:{self.account.id}:{day}"

    def _occupants_with_choices(self) -> Iterator[tuple[Occupancy, AlertChoices]]:
        for occupant in self.account.occupants(self.step.today):
            if occupant.person_id in self.choices:
                yield occupant, self.choices[occupant.person_id]

    def _to_everyone(
        self, key: str, day: date, text: Phrase, detail: AlertDetail | None = None
    ) -> Notification:
        alert = notifications.usage_alert(self.account, self.unit, key, day, text, detail)
        return Notification(self.account, alert)

    def _over_own_limit(
        self, occupant: Occupancy, usage_key: str, day: date, usage: Phrase, limit: Decimal
    ) -> Notification:
        key = f"own:{occupant.id}:{usage_key}"
        text = notifications.over_own_limit_text(usage, limit)
        alert = notifications.usage_alert(self.account, self.unit, key, day, text, AlertDetail.OWN_LIMIT)
        return Notification(self.account, alert, [occupant])
