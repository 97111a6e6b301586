"""Plays a case through time. Enforcing deadlines and forecasting them are both this one function."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from portal.core.calendar import MICROSECOND
from portal.delinquency import cutoffs, fees, returns
from portal.delinquency.case import CollectionsCase
from portal.delinquency.tables import Action
from portal.policy.model import Policy

# Rules whose deadlines fall in the same instant run in this order, and none sees what the others post.
_RULES = (fees.late_fee, fees.arrears_fee, fees.interest, cutoffs.cutoff, cutoffs.forfeiture)


def run_rules(
    case: CollectionsCase,
    since: datetime,
    until: datetime,
    changes: Sequence[datetime] = (),
    policies: Sequence[tuple[datetime, Policy]] = (),
) -> Iterator[list[Action]]:
    """Yields what is done at each moment. A deadline at `until` itself has not passed yet.

    `changes` are the moments at which an entry, a hold or a policy arrived.
    """
    moments = sorted({since, *(moment for moment in changes if moment >= since)})
    while case.status != "forfeited":
        case.policy = next((policy for at, policy in reversed(policies) if at <= since), case.policy)
        turns = [turn for rule in _RULES if (turn := rule(case, since))]
        moment = min([deadline for deadline, _ in turns] + moments[:1], default=None)
        if moment is None or moment > until:
            return
        done = len(case.actions)
        if moments and moments[0] == moment:
            fees.after_any_change(case, moments.pop(0))
            returns.after_any_change(case, moment)
            cutoffs.after_any_change(case, moment)
            since = moment  # The change may have moved a deadline, so the rules are asked again.
        elif moment == until:
            return
        else:
            for deadline, enforce in turns:
                if deadline == moment:
                    enforce(deadline)
            since = moment + MICROSECOND
        if case.actions[done:]:
            yield case.actions[done:]
