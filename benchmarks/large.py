"""Large sample districts, made quickly: one account is played for real, and its rows are copied."""

import sqlite3
from contextlib import closing
from datetime import date

from portal.core.calendar import add_months
from tests.support.utility import Utility

_STRIDE = 1000  # More than any one account has of any kind of row.
_TABLES = """premises accounts people occupancies logins claims meters reads usage_periods usage_spans
    ledger_entries ledger_postings bills bill_lines bill_periods"""
_ONE_EACH = ("premises", "accounts", "people", "occupancies", "logins", "meters")
_OWN_TEXT = {
    ("premises", "address"): "(100 + n % 9000) || ' Sample Road ' || (n / 9000)",
    ("accounts", "number"): "n + 1",
    ("people", "name"): "'Sample Member' || (n + 1)",
    ("people", "email"): "'owner' || (n + 1) || '@example.com'",
    ("logins", "email"): "'owner' || (n + 1) || '@example.com'",
    ("meters", "number"): "'M' || (n + 1)",
    ("ledger_entries", "key"): "key || ' of ' || n",
}


def large_district(home, accounts, months):
    """A sandbox on SQLite. Each account has a sign-in, and that many monthly bills, paid but for the last."""
    utility = Utility(home, "").start(at=f"{add_months(date(2026, 1, 20), -months)}T09:00")
    first = add_months(date(2026, 1, 15), -months)
    utility.add_account(email="owner1@example.com", zip="73000", last_read_date=first)
    utility.member()
    for month in range(1, months + 1):
        utility.bill(add_months(first, month, 26), 5000 * month, read_on=add_months(first, month))
        if month < months:
            utility.pay(add_months(first, month, 26), utility.balance())
    with closing(sqlite3.connect(utility.folder / "portal.sqlite3")) as db, db:
        for table in _TABLES.split():
            _copy(db, table, accounts)
    return utility


def _copy(db, table, accounts):
    parents = {row[3]: row[2] for row in db.execute(f"PRAGMA foreign_key_list({table})")} | {"id": table}

    def value(column):
        if parents.get(column) in _TABLES.split():
            return f"{column} + n * {1 if parents[column] in _ONE_EACH else _STRIDE}"
        return _OWN_TEXT.get((table, column), f'"{column}"')

    columns = ", ".join(value(row[1]) for row in db.execute(f"PRAGMA table_info({table})"))
    copies = (
        f"WITH RECURSIVE copies(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copies WHERE n < {accounts - 1})"
    )
    db.execute(f"CREATE TEMP TABLE one AS SELECT * FROM {table}")
    db.execute(f"{copies} INSERT INTO {table} SELECT {columns} FROM copies CROSS JOIN one")
    db.execute("DROP TABLE one")
