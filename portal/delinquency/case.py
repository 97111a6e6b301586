"""One account's history as the rules see it. Nothing here reads or writes the database."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from portal.accounts.tables import Account, Hold
from portal.core.calendar import MICROSECOND, Calendar
from portal.delinquency.tables import Action
from portal.district.instance import Step
from portal.ledger.allocation import OpenItems, allocate_payments
from portal.ledger.pending import is_pending
from portal.ledger.posting import build_charge
from portal.ledger.tables import Entry
from portal.policy.model import Policy

STATUS_AFTER = {"cutoff": "locked", "pull": "pulled", "forfeit": "forfeited", "restore": "active"}


class Fee(NamedTuple):
    kind: str  # Its ledger entry's.
    description: str
    cents: int
    revenue: str


@dataclass
class CollectionsCase:
    step: Step
    account: Account
    policy: Policy  # The one in force at the moment being played.
    holds: Sequence[Hold]
    entries: list[Entry]  # A charge that was waived or undone is left out, as if it had never been.
    actions: list[Action]
    # What an earlier review did in the time that is being played again, and which fees are waived.
    earlier: dict[str, Action] = field(default_factory=dict)
    waived: frozenset[int] = frozenset()
    played_at: dict[str, datetime] = field(default_factory=dict)  # A restoration can turn out earlier.
    _standing: tuple[int, OpenItems] | None = None

    @property
    def calendar(self) -> Calendar:
        return self.policy.calendar

    @property
    def last_change(self) -> Action | None:
        return last_change(self.actions)

    @property
    def status(self) -> str:
        return status_after(self.actions)

    def standing(self, moment: datetime) -> OpenItems:
        counted = [entry for entry in self.entries if entry.effective_at <= moment]
        if self._standing is None or self._standing[0] != len(counted):
            self._standing = len(counted), allocate_payments(counted)
        return self._standing[1]

    def cleared_standing(self, moment: datetime) -> OpenItems:
        """Without the payments that are pending, or that are now known to have been taken back."""
        taken_back = {entry.reverses_id for entry in self.entries if entry.reverses_id}
        return allocate_payments(
            (e for e in self.entries if not is_pending(e) and e.id not in taken_back), moment
        )

    def overdue_cents(self, deadline: datetime) -> int:
        """What is overdue once this moment has passed."""
        return self.standing(deadline).overdue_cents(self.policy, deadline + MICROSECOND)

    def is_held(self, moment: datetime, *, for_fees: bool = False) -> bool:
        return any(hold.covers(moment) and (hold.stops_fees or not for_fees) for hold in self.holds)

    def after_holds(self, deadline: datetime) -> datetime:
        """A date that was given in a notice is put off by a hold, not canceled."""
        wall_time = self.calendar.local(deadline).time()
        grace = timedelta(days=self.policy.delinquency.days_after_hold)
        for hold in self.holds:
            if (
                hold.starts_at <= deadline <= hold.planned_end
            ):  # One that is ended early gives the same grace.
                deadline = max(
                    deadline, self.calendar.at(self.calendar.day_of(hold.ends_at) + grace, wall_time)
                )
        return deadline

    def after_notice(self, deadline: datetime, days: int) -> datetime:
        """Days of notice count from when it really goes out, which is later if the worker was down."""
        day = max(self.calendar.day_of(deadline), self.step.today) + timedelta(days=days)
        return self.calendar.at(day, self.calendar.local(deadline).time())

    def latest(self, kind: str) -> Action | None:
        """The last action of this kind, unless it has been cleared by payment since."""
        action = next((each for each in reversed(self.actions) if each.kind == kind), None)
        return None if action is None or self.has(f"cleared:{action.key}") else action

    def was_really_off(self, deadline: datetime) -> bool:
        """As it happened, whatever playing it again would make of it."""
        happened = [
            *(each for each in self.actions if each.id and each.key not in self.earlier),
            *self.earlier.values(),
        ]
        return (
            bool(self.earlier)
            and status_after([each for each in happened if each.deadline < deadline]) != "active"
        )

    def has(self, key: str) -> bool:
        return any(action.key == key for action in self.actions)

    def act(
        self,
        kind: str,
        key: str,
        deadline: datetime,
        owed_cents: int = 0,
        *,
        fee: Fee | None = None,
        next_deadline: datetime | None = None,
        is_spared: bool = False,
        at_once: bool = False,
    ) -> None:
        """What was done before stands, unless its fee is now smaller. Playing again never raises a fee.

        A fee counts from just after its deadline, or `at_once` if a payment brought it.
        """
        if self.has(key) or (fee and fee.cents <= 0):
            return
        action = self.earlier.get(key)
        entry = action.entry if action else None
        is_too_much = fee and entry and fee.cents < entry.amount_cents and entry.id not in self.waived
        if action is None or is_too_much:
            at = deadline if at_once else deadline + MICROSECOND
            entry = build_charge(self.step, self.account.id, "", *fee, at) if fee else None
            action = Action(
                account_id=self.account.id,
                key=key,
                kind=kind,
                deadline=deadline,
                owed_cents=owed_cents,
                next_deadline=next_deadline,
                is_spared=is_spared,
                entry=entry,
            )
        self.played_at[key] = deadline
        self.actions.append(action)
        if entry and entry.id not in self.waived:
            self.entries.append(entry)
            self._standing = None


def last_change(actions: Sequence[Action]) -> Action | None:
    return next(
        (each for each in reversed(actions) if each.kind in STATUS_AFTER and not each.is_spared), None
    )


def status_after(actions: Sequence[Action]) -> str:
    change = last_change(actions)
    return STATUS_AFTER[change.kind] if change else "active"
