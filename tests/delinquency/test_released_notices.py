"""The migration that links each released notice to its alert, and saves the dates of rollovers."""

from datetime import datetime

import sqlalchemy as sa
from alembic.migration import MigrationContext
from alembic.operations import Operations
from alembic.script import ScriptDirectory

from portal.core.database import connect
from portal.schema import alembic_config

NOTICED_AT, LOCKED_AT = datetime(2026, 2, 27, 23), datetime(2026, 3, 29, 22)
ACTIONS = [
    (1, 1, "notice", "notice:2026-02-27", NOTICED_AT, None),  # Its cutoff was made.
    (2, 1, "cutoff", "cutoff:2026-03-29", LOCKED_AT, None),
    (3, 2, "notice", "notice:2026-02-27", NOTICED_AT, None),  # A hold gave it a second alert.
    (4, 2, "cutoff", "cutoff:2026-03-29", LOCKED_AT, LOCKED_AT),
    (5, 1, "pull_notice", "pull_notice:2026-02-20:2026-05-11", datetime(2026, 5, 11), None),  # It had none.
]
ALERTS = [
    ("1:notice:1:2026-03-29", 1),
    ("1:notice:11:2026-09-29", 1),
    ("2:notice:3:2026-03-29", 2),
    ("2:notice:3:2026-04-13", 2),
]
REQUESTS = [
    (1, "rollover", {"pay_by": "2026-03-24T16:30:00-05:00"}, NOTICED_AT),
    (2, "rollover", {"pay_by": None}, NOTICED_AT),
]


def fill(connection, tables, name, rows, **types):
    columns = [sa.Column(column, kind, primary_key=column == "id") for column, kind in types.items()]
    table = sa.Table(name, tables, *columns)
    table.create(connection)
    connection.execute(table.insert(), [dict(zip(types, row, strict=True)) for row in rows])


def test_past_shutoffs_stand_and_running_notices_count_from_their_messages(database_url, tmp_path):
    number, words, moment = sa.Integer, sa.Text, sa.DateTime
    engine = connect(database_url or f"sqlite:///{tmp_path}/released.sqlite3")
    with engine.begin() as connection:
        into = (connection, sa.MetaData())
        accounts = [(1, None, None), (2, None, None)]
        fill(*into, "accounts", accounts, id=number, review_at=moment, reviewed_through=moment)
        fill(*into, "ledger_entries", [(7, 1), (8, 2)], id=number, account_id=number)
        fill(*into, "alerts", ALERTS, key=words, account_id=number)
        fill(*into, "requests", REQUESTS, account_id=number, kind=words, notes=sa.JSON, submitted_at=moment)
        times = {"deadline": moment, "undone_at": moment}
        fill(
            *into,
            "delinquency_actions",
            ACTIONS,
            id=number,
            account_id=number,
            kind=words,
            key=words,
            **times,
        )
        with Operations.context(MigrationContext.configure(connection)):
            ScriptDirectory.from_config(alembic_config()).get_revision("0019").module.upgrade()
        query = sa.text("SELECT alert_key, presumed_given_at FROM delinquency_actions ORDER BY id")
        notices = connection.execute(query.columns(presumed_given_at=moment)).all()
        query = sa.text("SELECT account_id, kind, not_before, last_entry_id FROM promises")
        promises = connection.execute(query.columns(not_before=moment)).all()
    engine.dispose()
    assert notices == [
        ("1:notice:1:2026-03-29", NOTICED_AT),
        (None, None),
        ("2:notice:3:2026-04-13", None),
        (None, None),
        ("1:pull_notice:2026-02-20:2026-05-11", None),
    ]
    assert promises == [(1, "cutoff", datetime(2026, 3, 24, 21, 30), 7)]
