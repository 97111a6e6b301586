"""The `portal` command, with a movable clock, a disk that can fill, and a SIGKILL at a chosen write.

The web server's own processes import this module as they start, so they are rigged too.
"""

import os
import resource
import signal
import threading

from sqlalchemy import Engine, event

from benchmarks.faults.dials import KILL_AT_WRITE, KILL_DELAY, LARGEST_FILE, WRITES, open_dials
from portal.cli import main

dials = open_dials()


@event.listens_for(Engine, "before_cursor_execute")
def before_a_statement(_connection, _cursor, statement, *_):
    largest = int(dials[LARGEST_FILE]) or resource.RLIM_INFINITY
    resource.setrlimit(resource.RLIMIT_FSIZE, (largest, resource.RLIM_INFINITY))
    if statement.startswith(("INSERT", "UPDATE", "DELETE")):
        before_a_write()


@event.listens_for(Engine, "commit")
def before_a_write(*_):
    """The delay lets the kill land inside a statement, a commit or a provider call."""
    dials[WRITES] += 1
    if 0 < dials[KILL_AT_WRITE] <= dials[WRITES]:
        dials[KILL_AT_WRITE] = 0
        threading.Timer(dials[KILL_DELAY], os.killpg, (os.getpgrp(), signal.SIGKILL)).start()


if __name__ == "__main__":
    main()
