"""A few numbers in a shared file, by which a drill steers the portal's processes."""

import mmap
import os
import time
from pathlib import Path

CLOCK_OFFSET, WRITES, KILL_AT_WRITE, KILL_DELAY, LARGEST_FILE = range(5)
true_time = time.time


def open_dials():
    """From here on, this process keeps the drill's time."""
    with Path(os.environ["DRILL_DIALS"]).open("a+b") as file:
        file.truncate(mmap.PAGESIZE)
        dials = memoryview(mmap.mmap(file.fileno(), 0)).cast("d")
    time.time = lambda: true_time() + dials[CLOCK_OFFSET]
    return dials
