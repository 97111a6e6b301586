"""What an earlier release stored about imports must still be recognized.

The digests here were printed by release 0.1.0, for these same files.
"""

from importlib import import_module

from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import select

from portal.imports.enums import ImportKind
from portal.imports.tables import ColumnMapping, ImportedFile
from portal.ledger.enums import Cause
from portal.ledger.tables import Entry
from portal.worker.enums import TaskKind
from portal.worker.tables import Task, TaskPart

PAYMENTS = "account,date,amount,method,reference\n1,2026-01-20 10:30,12.50,money order,A7\n1,2026-01-21,5,,\n"
SIGNATURE_OF_ODD_HEADER = "158cc25d6dc8aec88165504af0fa10fc8189d55f9ef3cedaf6aef60b2ef40887"


def test_a_file_and_its_payments_have_the_keys_that_they_had(sqlite_utility):
    sqlite_utility.start(at="2026-01-26T09:00").add_account()
    sqlite_utility.load("payments", PAYMENTS)
    with sqlite_utility.district.read() as step:
        entries = step.db.execute(select(Entry.key, Entry.cause).order_by(Entry.id)).all()
        fingerprint = step.db.scalar(select(ImportedFile.fingerprint).filter_by(kind=ImportKind.PAYMENTS))
    assert entries == [
        ("import:18182c659b2aeadd586b8648b0843cec:1", Cause.IMPORTED_PAYMENT),
        ("import:6937c206c6e38dfef02311b43284861d:1", Cause.IMPORTED_PAYMENT),
    ]
    assert fingerprint == "1fc88d8b6519a9a50eb3a3858036a6c68f0fb098974daef0be860932871d3458"


def test_remembered_codes_and_a_check_under_way_survive_the_upgrade(utility):
    utility.start().add_account()
    clerk = utility.staff()
    file = "Who,When,How much,Kind\n1,1/20/2026,10,K=1\n1,1/20/2026,20,K=2\n"
    clerk.upload("payments", file).submit(
        column_0="account", column_1="date", column_2="amount", column_3="method"
    )
    with utility.district.write() as step:
        step.db.get_one(ColumnMapping, SIGNATURE_OF_ODD_HEADER).codes = {"method=K=1": "cash"}
        task = step.db.scalars(select(Task).filter_by(kind=TaskKind.CHECK_IMPORT)).one()
        task.given = task.given | {"codes": {"method=K=1": "cash"}}
        step.db.get_one(TaskPart, (task.id, 0)).found = {
            "bad_rows": 1,
            "problems": ["row 3, column method: 'K=2' must be check or cash."],
            "codes": ["method=K=2"],
        }
        step.db.flush()
        with Operations.context(MigrationContext.configure(step.db.connection())):
            import_module("migrations.versions.0017_import_codes").upgrade()
    assert "Which method is “K=2”?" in clerk.open(clerk.path).text
    assert "Payments to add 2 In all $30.00" in clerk.submit(code_0="money_order").text
    utility.load("payments", file)
    with utility.district.read() as step:
        assert step.db.scalars(select(Entry.method).order_by(Entry.id)).all() == ["cash", "money_order"]
