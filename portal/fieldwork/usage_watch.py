"""Looks at new usage for signs of a leak, and tells the residents and the office."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from sqlalchemy import ColumnElement, select

from portal.accounts.tables import Account, Occupancy
from portal.core.calendar import MICROSECOND
from portal.core.database import unindexed
from portal.core.money import Exact
from portal.core.units import Unit
from portal.core.wording import number
from portal.district.instance import Step
from portal.fieldwork.orders import order_visit
from portal.language.dates import short_date
from portal.messaging.alerts import Notification, notify
from portal.messaging.choices import choices_of
from portal.messaging.tables import Alert, AlertChoices
from portal.metering.daily import DayUse, Flow, daily_average, daily_use, unbroken_flows
from portal.metering.history import baseline
from portal.metering.periods import Unbilled
from portal.policy.alerts import HighUsage

_NEWS = timedelta(days=31)  # Older usage is history that is being loaded.
_REPEAT_AFTER = timedelta(days=7)
_USUAL_OF_DAYS, _FEWEST_DAYS = 30, 7
_FIND_A_LEAK = (
    "To check for a leak, turn off every tap and watch the meter. "
    "If it still moves, look at toilets, outdoor "
    "taps, stock tanks and the line from the meter. Call the office if you need help."
)
_FIND_A_LOAD = "Heaters, a well pump that does not stop, and a failing water heater are the usual causes."


@dataclass(frozen=True)
class _Sign:
    key: str
    day: date  # When the usage began.
    text: str
    only: Occupancy | None = None  # It passed only this person's own threshold.


def watch_usage(step: Step, accounts: Sequence[Account], unbilled: Mapping[int, Unbilled]) -> None:
    if (rules := step.policy.alerts.high_usage) is None:
        return
    ids, since = [account.id for account in accounts], step.today - _NEWS
    days = daily_use(step, ids, since - timedelta(days=_USUAL_OF_DAYS))
    flows = unbroken_flows(step, ids, since, rules.leak_hours)
    choices = choices_of(step, [each.person_id for account in accounts for each in account.occupancies])
    is_high_usage = unindexed(Alert.topic) == "high_usage"
    told = set(step.db.scalars(select(Alert.key).where(Alert.account_id.in_(ids), is_high_usage)))
    tellings = []
    for account in accounts:
        unit = step.policy.classes[account.class_key].unit
        own = [
            (each, choices[each.person_id])
            for each in account.occupants(step.today)
            if each.person_id in choices
        ]
        watch = _Watch(step, rules, account, unit, own, told)
        flow = flows.get(account.id) if unit != "kWh" else None
        for sign in [
            *watch.periods(unbilled[account.id]),
            *(watch.leak(flow) if flow else ()),
            *watch.days(days[account.id]),
        ]:
            if sign.key in told:
                continue
            alert = Alert(
                key=sign.key,
                topic="high_usage",
                subject="Possible leak" if sign.key.startswith("leak") else "High usage",
                text=sign.text,
                details=_FIND_A_LOAD if unit == "kWh" else _FIND_A_LEAK,
                link=f"/accounts/{account.id}/usage",
                about_day=sign.day,
            )
            tellings.append(Notification(account, alert, [sign.only] if sign.only else None))
            if rules.opens_leak_check and unit != "kWh" and not sign.only:
                order_visit(step, account, "leak_check", sign.text)
    notify(step, tellings)


def recent_high_usage(step: Step) -> list[tuple[Alert, Account]]:
    query = select(Alert, Account).join(Account).where(*_is_recent(step)).order_by(Alert.created_at.desc())
    return [(alert, account) for alert, account in step.db.execute(query.limit(50))]


def latest_high_usage(step: Step, viewer: Occupancy) -> Alert | None:
    if step.has_none(Alert, viewer.account_id):
        return None
    query = select(Alert).where(*_is_recent(step), Alert.account_id == viewer.account_id)
    alert = step.db.scalar(query.order_by(Alert.created_at.desc()).limit(1))
    return alert if alert and viewer.sees_period_from(alert.about_day or step.today) else None


def _is_recent(step: Step) -> list[ColumnElement[bool]]:
    return [
        Alert.topic == "high_usage",
        ~Alert.key.startswith("own"),
        Alert.created_at > step.now - _REPEAT_AFTER,
    ]


@dataclass(frozen=True)
class _Watch:
    step: Step
    rules: HighUsage
    account: Account
    unit: Unit
    own: list[tuple[Occupancy, AlertChoices]]
    told: set[str]

    def periods(self, unbilled: Unbilled) -> Iterator[_Sign]:
        billable = [(period.usage, period.earlier) for periods in unbilled.rounds for period in periods]
        for usage, earlier in [*billable, *unbilled.running.periods]:
            usual = baseline(earlier, self.step.policy.reads)
            if usage.ends_on < self.step.today - 2 * _NEWS or any(p.used < 0 for p in earlier[-1:]):
                continue
            key = f"period:{self.account.id}:{usage.position}:{usage.starts_on}"
            used = (
                f"{self._amount(usage.used)} from {short_date(usage.starts_on)} "
                f"to {short_date(usage.ends_on)}"
            )
            if usual is not None and self._is_high(usage.used, usual, self.rules.at_least_more):
                yield _Sign(key, usage.starts_on, self._high(used, usual))
                continue
            for each, choices in self.own:
                if (
                    (limit := choices.usage_in_a_period) is not None
                    and usage.used > limit
                    and key not in self.told
                ):
                    yield _Sign(f"own:{each.id}:{key}", usage.starts_on, _over_own(used, limit), each)

    def leak(self, flow: Flow) -> Iterator[_Sign]:
        day = self.step.calendar.day_of(flow.ends_at - MICROSECOND)
        if not self._told_lately(day, "leak"):
            hours = (flow.ends_at - flow.starts_at) // timedelta(hours=1)
            length = f"{hours} hours" if hours < 72 else f"at least {hours // 24} days"
            text = (
                f"Possible leak. Water ran for {length} without stopping, up to {short_date(day)}: "
                f"{self._amount(flow.used)}."
            )
            yield _Sign(f"leak:{self.account.id}:{day}", day, text)
            self.told.add(f"day:{self.account.id}:{day}")  # The same water needs no second alert.

    def days(self, uses: Sequence[DayUse]) -> Iterator[_Sign]:
        for index, use in reversed(list(enumerate(uses))):
            earlier = uses[max(index - _USUAL_OF_DAYS, 0) : index]
            if use.day < self.step.today - _NEWS or len(earlier) < _FEWEST_DAYS:
                break
            usual = daily_average(earlier) or Decimal(0)
            if self._is_high(use.used, usual, self.rules.daily_at_least_more):
                if self._told_lately(use.day, "day", "leak"):
                    break
                yield _Sign(
                    f"day:{self.account.id}:{use.day}", use.day, self._high(self._on_a_day(use), usual)
                )
                return
        for use in uses[-1:]:
            is_news = (
                use.day >= self.step.today - _REPEAT_AFTER
                and f"day:{self.account.id}:{use.day}" not in self.told
            )
            for each, choices in self.own:
                if is_news and (limit := choices.usage_in_a_day) is not None and use.used > limit:
                    yield _Sign(
                        f"own:{each.id}:{use.day}", use.day, _over_own(self._on_a_day(use), limit), each
                    )

    def _told_lately(self, day: date, *kinds: str) -> bool:
        since = day - _REPEAT_AFTER
        days = [since + timedelta(days=n + 1) for n in range((self.step.today - since).days)]
        return any(f"{kind}:{self.account.id}:{each}" in self.told for kind in kinds for each in days)

    def _is_high(self, used: Decimal, usual: Exact, margins: Mapping[Unit, Decimal]) -> bool:
        least = max(
            Fraction(usual) * Fraction(self.rules.times_baseline),
            Fraction(usual) + Fraction(margins.get(self.unit, 0)),
        )
        return used > 0 and Fraction(used) >= least

    def _high(self, used: str, usual: Exact) -> str:
        advice = "" if self.unit == "kWh" else " Please check for a leak."
        return f"High usage: {used}. Usual is {_rounded(usual)}.{advice}"

    def _on_a_day(self, use: DayUse) -> str:
        return f"{self._amount(use.used)} {'on' if use.days == 1 else 'a day up to'} {short_date(use.day)}"

    def _amount(self, used: Exact) -> str:
        return f"{_rounded(used)} {self.unit}"


def _over_own(used: str, limit: Decimal) -> str:
    return f"You used {used}, over your alert level of {number(limit)}."


def _rounded(amount: Exact) -> str:
    return number(amount, 0 if amount >= 100 else 1)
