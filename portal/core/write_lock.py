"""Taking turns at SQLite's one write lock.

SQLite keeps no queue: whoever waits tries again every 0.1 s, and seldom hits the instant between two
batches of a long job. So here those who wait try often, and a long job rests now and then.
"""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection
from sqlalchemy.exc import OperationalError

WAIT_SECONDS = 30
_RETRY_SECONDS = 0.004
_REST_SECONDS = 0.012
_LONGEST_TURN_SECONDS = 0.25


def begin_writing(connection: Connection) -> None:
    """Begin a transaction that holds the write lock, waiting for it if need be."""
    driver = connection.connection
    give_up_at = time.monotonic() + WAIT_SECONDS
    driver.execute("PRAGMA busy_timeout = 0")
    try:
        while True:
            try:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                return
            except OperationalError as error:
                is_busy = getattr(error.orig, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY
                if not is_busy or time.monotonic() > give_up_at:
                    raise
            time.sleep(_RETRY_SECONDS)
    finally:
        driver.execute(f"PRAGMA busy_timeout = {WAIT_SECONDS * 1000}")


class Turns(threading.local):
    """One thread's run of transactions."""

    began = 0.0
    ended = 0.0

    @contextmanager
    def take(self) -> Iterator[None]:
        now = time.monotonic()
        if now - self.ended > _REST_SECONDS:
            self.began = now
        elif now - self.began > _LONGEST_TURN_SECONDS:
            time.sleep(_REST_SECONDS)
            self.began = time.monotonic()
        try:
            yield
        finally:
            self.ended = time.monotonic()
