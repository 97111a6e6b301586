"""Limits guessing. Counts are in the database, so they hold across processes and restarts.

A try is counted before it is judged, and forgiven if it was right. Counting failures afterward would let
many guesses at once all pass the check.
"""

from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import case, delete, update

from portal.core.clock import real_now
from portal.core.database import insert_into
from portal.core.errors import PortalError
from portal.core.wording import count
from portal.district.instance import District, Step
from portal.identity.secrets import digest
from portal.identity.tables import Throttle


class TooManyTries(PortalError):
    pass


@dataclass(frozen=True)
class Limit:
    subject: str
    most: int
    window: timedelta = timedelta(minutes=15)


def for_password(email: str) -> Limit:
    return Limit(f"password {email}", 8)


def for_claim(account_number: str) -> Limit:
    return Limit(f"claim {account_number.upper().lstrip('#0')}", 8)


def for_mailbox(email: str) -> Limit:
    return Limit(f"mail {email}", 4)


def for_visitor(address: str) -> Limit:
    return Limit(f"visitor {address}", 50)


def for_uploads(login_id: int) -> Limit:
    return Limit(f"uploads {login_id}", 20, timedelta(days=1))


def count_try(district: District, *limits: Limit) -> None:
    """Commits on its own, so that the count survives the refusal of whatever was tried."""
    now = real_now()
    is_over = Throttle.resets_at <= now
    waits = []
    with district.write() as step:
        for limit in sorted(limits, key=lambda limit: limit.subject):
            first = insert_into(step.db, Throttle).values(
                key=digest(limit.subject), tries=1, resets_at=now + limit.window
            )
            again = {
                "tries": case((is_over, 1), else_=Throttle.tries + 1),
                "resets_at": case((is_over, first.excluded.resets_at), else_=Throttle.resets_at),
            }
            counting = first.on_conflict_do_update(index_elements=["key"], set_=again)
            tries, resets_at = step.db.execute(counting.returning(Throttle.tries, Throttle.resets_at)).one()
            if tries > limit.most:
                waits.append(resets_at - now)
    if waits:
        minutes = -(-max(waits) // timedelta(minutes=1))
        wait = count(minutes, "minute") if minutes <= 90 else count(-(-minutes // 60), "hour")
        raise TooManyTries(f"There have been too many tries. Wait {wait} and try again.")


def clear(step: Step, limit: Limit) -> None:
    step.db.execute(delete(Throttle).where(Throttle.key == digest(limit.subject)))


def uncount_try(step: Step, limit: Limit) -> None:
    """For a shared limit, which one right answer must not reset."""
    counted = (Throttle.key == digest(limit.subject)) & (Throttle.tries > 0)
    step.db.execute(update(Throttle).where(counted).values(tries=Throttle.tries - 1))
