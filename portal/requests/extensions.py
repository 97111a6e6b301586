"""What rollovers, extensions, arrangements and leak adjustments share."""

from datetime import datetime, time

from portal.accounts.tables import Hold
from portal.core.calendar import add_months
from portal.core.money import dollars
from portal.requests.handler import Refusal, RequestHandler
from portal.requests.tables import OPEN
from portal.servicing.account_rules import forecast_of


class LeakRelief(RequestHandler):
    """Help with a leak bill. It has no last day of its own, so it goes by the coming loss of service."""

    def deadline(self) -> datetime | None:
        loss = forecast_of(self.step, self.account).loss
        return loss.deadline if loss else None

    def hold_until(self) -> datetime:
        return self.calendar.at(add_months(self.day_asked, 2), time.max)


def arrangement_in_the_way(kind: RequestHandler) -> Refusal | None:
    if cents := sum(
        charge.unpaid_cents for charge in kind.standing.charges if charge.entry.kind == "instalment"
    ):
        return Refusal(
            "There is no other extension until your payment arrangement is paid. "
            f"It has {dollars(cents)} left."
        )
    return (
        Refusal("A payment arrangement is waiting for the office.")
        if kind.others("arrangement", *OPEN)
        else None
    )


def place_hold(kind: RequestHandler, until: datetime) -> Hold:
    step, request = kind.step, kind.request
    times = {"starts_at": step.now, "ends_at": until, "planned_end": until}
    terms = {"stops_fees": False, "restores_service": False, "is_provisional": True, "author": step.author}
    step.db.add(
        hold := Hold(
            account_id=kind.account.id, reason=f"{kind.title}, request {request.id}", **times, **terms
        )
    )
    step.db.flush()
    request.hold_id = hold.id
    return hold


def keep_hold(kind: RequestHandler, until: datetime) -> None:
    """Turns the hold that stood while the request waited into a firm one."""
    hold_id = kind.request.hold_id
    hold = kind.step.db.get_one(Hold, hold_id) if hold_id else place_hold(kind, until)
    hold.ends_at = hold.planned_end = until
    hold.is_provisional = False
