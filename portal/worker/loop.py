"""The background worker. Any number may run at once: each job claims its rows in the database."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

from portal.district.instance import District
from portal.identity.sessions import sweep_expired
from portal.messaging.delivery import deliver_messages
from portal.payments.checkout import settle_waiting

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    name: str
    every_seconds: int
    run: Callable[[District], object]


JOBS = (
    Job("Send messages", 1, deliver_messages),
    Job("Check unfinished card payments", 30, settle_waiting),
    Job("Clear expired sign-ins", 3600, sweep_expired),
)


def run_worker(district: District, should_stop: Callable[[], bool]) -> None:
    next_run = dict.fromkeys(JOBS, 0.0)
    while not should_stop():
        for job in JOBS:
            if next_run[job] <= time.monotonic():
                try:
                    job.run(district)
                except Exception:
                    log.exception("%s failed, and will be tried again", job.name)
                next_run[job] = time.monotonic() + job.every_seconds
        time.sleep(0.25)
