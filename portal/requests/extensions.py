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


def keep_hold(kind: Kind, until: datetime) -> None:
    """Turns the hold that stood while the request waited into a firm one."""
    hold = kind.step.db.get_one(Hold, kind.request.hold_id)
    hold.ends_at = hold.planned_end = until
    hold.is_provisional = False
