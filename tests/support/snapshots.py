"""Puts an instance's database back as it was, so that every try at a form starts from the same place."""

import re
import sqlite3
from contextlib import closing, contextmanager

from sqlalchemy import event

from portal.core.database import Table

_WRITE = re.compile(r'\s*(?:INSERT INTO|UPDATE|DELETE FROM) "?(\w+)')


class Snapshots:
    def __init__(self, district):
        self._district, self._written = district, []
        self._is_sqlite = district.engine.dialect.name == "sqlite"

    def __enter__(self):
        event.listen(self._district.engine, "before_cursor_execute", self._note)
        return self

    def __exit__(self, *_):
        event.remove(self._district.engine, "before_cursor_execute", self._note)

    @contextmanager
    def taken(self):
        """Gives a function that goes back to this moment."""
        mark = len(self._written)
        with closing(sqlite3.connect(":memory:")) as copy:
            with self._connection() as db:
                rows = db.backup(copy) if self._is_sqlite else _copy_out(db)

            def go_back():
                if tables := set(self._written[mark:]):
                    with self._connection() as db:
                        copy.backup(db) if self._is_sqlite else _copy_in(db, {t: rows[t] for t in tables})
                    if "policy_versions" in tables:
                        self._district._policies.clear()  # The same id may come to mean another text.
                    del self._written[mark:]

            yield go_back

    @contextmanager
    def _connection(self):
        with closing(self._district.engine.raw_connection()) as pooled:
            yield pooled.driver_connection

    def _note(self, _connection, _cursor, statement, *_):
        if found := _WRITE.match(statement):
            self._written.append(found[1])


def _copy_out(db):
    rows = {}
    for name in Table.metadata.tables:
        with db.cursor().copy(f'COPY "{name}" TO STDOUT') as copy:
            rows[name] = b"".join(copy)
    return rows


def _copy_in(db, rows):
    db.execute("SET LOCAL session_replication_role = replica")  # No triggers. It takes a superuser.
    for name, data in rows.items():
        db.execute(f'DELETE FROM "{name}"')
        with db.cursor().copy(f'COPY "{name}" FROM STDIN') as copy:
            copy.write(data)
    db.commit()
