"""Real time. Billing takes its time from a step instead, so that a sandbox can move it."""

import time
from datetime import UTC, datetime


def real_now() -> datetime:
    return datetime.fromtimestamp(time.time(), UTC)
