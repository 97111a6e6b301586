"""Limits guessing. Counts are in the database, so they hold across processes and restarts.

A try is counted before it is judged, and forgiven if it was right. Counting failures afterward would let
many guesses at once all pass the check.
"""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import case, delete, update

from portal.core.clock import real_now
from portal.core.database import insert_into
from portal.district.instance import District, Step
from portal.identity.errors import TooManyTries
from portal.identity.secrets import digest
from portal.identity.tables import Throttle
from portal.language.phrases import Phrase, phrase, plural, sentences


@dataclass(frozen=True)
class Limit:
    subject: str  # What is being tried. Limits with the same subject share a count.
    most_tries: int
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
    """Count a try against each limit, and refuse it if any is passed. The caller holds no transaction.

    This commits on its own, so that the count survives the refusal of whatever was tried.
    """
    now = real_now()
    waits = []
    with district.write() as step:
        for limit in sorted(limits, key=lambda limit: limit.subject):  # One order, so that none deadlock.
            wait = _add_try(step, limit, now)
            if wait is not None:
                waits.append(wait)
    if waits:
        raise TooManyTries(
            sentences(phrase("There have been too many tries."), _how_long_to_wait(max(waits)))
        )


def clear(step: Step, limit: Limit) -> None:
    step.db.execute(delete(Throttle).where(Throttle.key == digest(limit.subject)))


def uncount_try(step: Step, limit: Limit) -> None:
    """Forgive one try, under a shared limit that one right answer must not reset."""
    counted = (Throttle.key == digest(limit.subject)) & (Throttle.tries > 0)
    step.db.execute(update(Throttle).where(counted).values(tries=Throttle.tries - 1))


def _add_try(step: Step, limit: Limit, now: datetime) -> timedelta | None:
    """Return how long to wait, if this try is one too many."""
    insert = insert_into(step.db, Throttle).values(
        key=digest(limit.subject), tries=1, resets_at=now + limit.window
    )
    window_has_ended = Throttle.resets_at <= now
    upsert = insert.on_conflict_do_update(
        index_elements=["key"],
        set_={
            "tries": case((window_has_ended, 1), else_=Throttle.tries + 1),
            "resets_at": case((window_has_ended, insert.excluded.resets_at), else_=Throttle.resets_at),
        },
    )
    tries, resets_at = step.db.execute(upsert.returning(Throttle.tries, Throttle.resets_at)).one()
    return resets_at - now if tries > limit.most_tries else None


def _how_long_to_wait(wait: timedelta) -> Phrase:
    minutes = math.ceil(wait / timedelta(minutes=1))
    if minutes <= 90:
        return plural(
            "Wait %(count)s minute and try again.", "Wait %(count)s minutes and try again.", minutes
        )
    hours = math.ceil(minutes / 60)
    return plural("Wait %(count)s hour and try again.", "Wait %(count)s hours and try again.", hours)
