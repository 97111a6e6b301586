"""Who is about to lose service, and who has."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import selectinload

from portal.accounts.forecast import CollectionsForecast, UpcomingAction
from portal.accounts.lookup import batches
from portal.accounts.tables import Account, Hold
from portal.district.instance import Step
from portal.fieldwork.orders import ENDS_SERVICE
from portal.fieldwork.tables import WorkOrder
from portal.ledger.balances import balances
from portal.messaging.warnings import warning_states
from portal.servicing.account_rules import forecasts_of

_ACCOUNTS = select(Account).options(selectinload(Account.occupancies))


@dataclass(frozen=True)
class Ahead:
    account: Account
    loss: UpcomingAction
    warning: str


@dataclass(frozen=True)
class Off:
    account: Account
    balance_cents: int
    forecast: CollectionsForecast
    order: WorkOrder | None


def cutoffs_ahead(step: Step) -> list[Ahead]:
    accounts = step.db.scalars(
        _ACCOUNTS.where(Account.cutoff_at.is_not(None), Account.status == "active").order_by(
            Account.cutoff_at, Account.number
        )
    ).all()
    outlooks = {
        key: forecast for some in batches(accounts) for key, forecast in forecasts_of(step, some).items()
    }
    states = _states(step, accounts)
    return [Ahead(each, loss, states[each.id]) for each in accounts if (loss := outlooks[each.id].loss)]


def service_off(step: Step) -> list[Off]:
    """A forfeited membership stays on the list only while it owes something."""
    rows = []
    for some in batches(
        step.db.scalars(
            _ACCOUNTS.where(Account.status.in_(("locked", "pulled", "forfeited"))).order_by(Account.number)
        ).all()
    ):
        ids = [each.id for each in some]
        query = select(WorkOrder).where(WorkOrder.account_id.in_(ids), WorkOrder.kind.in_(ENDS_SERVICE))
        orders = {order.account_id: order for order in step.db.scalars(query.order_by(WorkOrder.id))}
        outlooks, owed = forecasts_of(step, some), balances(step, ids)
        rows += [Off(each, owed[each.id], outlooks[each.id], orders.get(each.id)) for each in some]
    return [row for row in rows if row.account.status != "forfeited" or row.balance_cents > 0]


def holds_in_force(step: Step) -> list[tuple[Hold, Account]]:
    query = select(Hold, Account).join(Account).where(Hold.starts_at <= step.now, Hold.ends_at >= step.now)
    return [(hold, account) for hold, account in step.db.execute(query.order_by(Hold.ends_at))]


def count_cutoffs_soon(step: Step) -> int:
    return step.db.scalar(select(func.count(Account.id)).where(Account.cutoff_at <= _soon(step))) or 0


def unwarned(step: Step) -> list[tuple[Account, str]]:
    """Accounts whose warning has reached nobody, so that the office can phone them."""
    soon = step.db.scalars(
        _ACCOUNTS.where(Account.cutoff_at <= _soon(step)).order_by(Account.cutoff_at)
    ).all()
    states = _states(step, soon)
    return [(each, states[each.id]) for each in soon if states[each.id] in ("nobody", "letter")]


def _soon(step: Step) -> datetime:
    return step.calendar.at(step.today + timedelta(days=max(step.policy.alerts.cutoff_warning_days) + 1))


def _states(step: Step, accounts: Sequence[Account]) -> dict[int, str]:
    states = warning_states(step, [(each.id, each.cutoff_at) for each in accounts if each.cutoff_at])
    return {account_id: state for (account_id, _), state in states.items()}
