"""What rollovers, extensions and arrangements share."""

from datetime import datetime

from portal.accounts.tables import Hold
from portal.core.money import dollars
from portal.requests.kind import Kind, Refusal
from portal.requests.tables import OPEN


def arrangement_in_the_way(kind: Kind) -> Refusal | None:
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


def place_hold(kind: Kind, until: datetime) -> Hold:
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


def keep_hold(kind: Kind, until: datetime) -> None:
    """Turns the hold that stood while the request waited into a firm one."""
    hold_id = kind.request.hold_id
    hold = kind.step.db.get_one(Hold, hold_id) if hold_id else place_hold(kind, until)
    hold.ends_at = hold.planned_end = until
    hold.is_provisional = False
