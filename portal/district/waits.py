"""The wait for a manager, after anything that leaves the records or the clock in doubt.

Until a manager releases it, no deadline passes: nothing is shut off or charged, and no reminder goes out.
Payments still count, and still bring service back. The wait follows from the instance's own row, so every
step knows of it, even one that runs before the worker has noticed.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

from portal.district.enums import WaitCause

LONGEST_GAP = timedelta(days=3)
# Machines that share an instance never agree to the second. A time further ahead than this is a fault.
CLOCK_TOLERANCE = timedelta(minutes=30)


class ManagerWait(NamedTuple):
    cause: WaitCause
    since: datetime  # The last moment at which all was known to be well.
    released_at: datetime | None = None
    is_saved: bool = True  # Until the worker has saved it, setting the clock right would end it unreleased.

    @property
    def is_open(self) -> bool:
        return self.released_at is None


def latest_wait(
    stored: ManagerWait | None, worker_seen_at: datetime | None, now: datetime
) -> ManagerWait | None:
    """Return the stored wait, or a new one if the worker's last pass is too long ago or yet to come."""
    if worker_seen_at is None or (stored and stored.is_open):
        return stored
    if now - worker_seen_at > LONGEST_GAP:
        return ManagerWait(WaitCause.GAP, worker_seen_at, is_saved=False)
    if worker_seen_at - now > CLOCK_TOLERANCE:
        return ManagerWait(WaitCause.CLOCK_SET_BACK, now, is_saved=False)
    return stored
