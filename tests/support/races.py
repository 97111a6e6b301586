import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from threading import Barrier, BrokenBarrierError, Event, current_thread, local, main_thread

from sqlalchemy import Engine, event


def at_once(*actions):
    """Starts them together, each in a thread and so on a connection of its own."""
    gate = Barrier(len(actions))

    def run(action):
        gate.wait()
        return action()

    with ThreadPoolExecutor(len(actions)) as pool:
        return list(pool.map(run, actions))


@contextmanager
def colliding(*, with_locks):
    """Holds each thread between reading a locked account and its first write, until the other is there too.

    With the locks, the second never gets that far, and the first goes on after a moment. Without them, both
    write from what they read before: in a fixed order, through the function that is yielded.
    On PostgreSQL the lock is FOR UPDATE; on SQLite, BEGIN IMMEDIATE.
    """
    gate = Barrier(2)
    this_thread = local()
    other_is_done = Event()

    def in_turn(side, *, is_last):
        this_thread.is_last = is_last and not with_locks
        try:
            side()
        finally:
            other_is_done.set()

    def intercept(connection, cursor, sql, parameters, context, is_many):
        if current_thread() is main_thread():
            return sql, parameters
        if (
            "FROM accounts" in sql
            and getattr(context.compiled.statement, "_for_update_arg", None) is not None
        ):
            this_thread.has_read = True
        elif sql.startswith(("INSERT", "UPDATE", "DELETE", "SAVEPOINT")):
            if getattr(this_thread, "has_read", False) and not getattr(this_thread, "has_waited", False):
                this_thread.has_waited = True
                with suppress(BrokenBarrierError):
                    gate.wait(0.15 if with_locks else 10)
                if this_thread.is_last:
                    other_is_done.wait(10)
            if connection.dialect.name == "sqlite" and not cursor.connection.in_transaction:
                cursor.execute("BEGIN IMMEDIATE")
        if with_locks:
            return sql, parameters
        if sql == "BEGIN IMMEDIATE":
            return "SELECT 1", parameters
        return re.sub(r" FOR (NO KEY )?UPDATE( OF \w+)?$", "", sql), parameters

    event.listen(Engine, "before_cursor_execute", intercept, retval=True)
    try:
        yield in_turn
    finally:
        event.remove(Engine, "before_cursor_execute", intercept)
