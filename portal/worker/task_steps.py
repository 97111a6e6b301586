"""The next step of each kind of long work."""

import logging
import time
from collections.abc import Callable
from datetime import date

from sqlalchemy import select, update
from sqlalchemy.exc import OperationalError

from portal.accounts import audit
from portal.accounts.tables import Account
from portal.billing.preview import preview_rows
from portal.billing.run import RunResult, bill_accounts
from portal.core.errors import PortalError
from portal.district.instance import District, Step, lock_instance
from portal.imports import run as imports
from portal.imports.rows import BadRows
from portal.policy.loader import parse_policy
from portal.reports.rate_impact import impact_rows
from portal.worker.tables import Task
from portal.worker.tasks import StepAlreadyTaken, noting_progress, saving_step

log = logging.getLogger(__name__)
ACCOUNTS_IN_A_STEP, COPIES_IN_A_FILE = 200, 200
_MOST_TRIES, _MOST_SHOWN = 5, 200


def account_ids(step: Step) -> list[int]:
    return list(step.db.scalars(select(Account.id).order_by(Account.id)))


def run_tasks(district: District) -> bool:
    """One step of each that waits, so that a short task never queues behind a long one."""
    with district.read() as step:
        ids = step.db.scalars(select(Task.id).filter_by(status="waiting").order_by(Task.id)).all()
    return sum(take_step(district, each) for each in ids) > 0


def work_on(district: District, task_id: int, seconds: float) -> None:
    """A small district's work is over before the worker would have found it."""
    until = time.monotonic() + seconds
    while take_step(district, task_id) and time.monotonic() < until:
        pass


def take_step(district: District, task_id: int) -> bool:
    """False if there was nothing to do."""
    with district.write() as step:
        waiting = select(Task).filter_by(id=task_id, status="waiting")
        if (task := step.db.scalar(waiting.with_for_update(skip_locked=True))) is None:
            return False
        task.tries += 1
    try:
        if task.tries > _MOST_TRIES:
            raise PortalError("It was interrupted again and again. If it is a large file, split it.")
        _STEPS[task.kind](district, task)
    except StepAlreadyTaken:
        pass
    except OperationalError:
        # The database is busy, full or away. That is not the task's fault, so this try does not count.
        with district.write() as step:
            step.db.execute(update(Task).filter_by(id=task.id).values(tries=0))
        raise
    except Exception as error:
        if not isinstance(error, PortalError):
            log.exception("Task %s failed", task.id)
        words = str(error) if isinstance(error, PortalError) else "There was a fault; the log has it."
        with district.write() as step:
            same = update(Task).filter_by(id=task.id, status="waiting", done=task.done)
            step.db.execute(same.values(status="failed", error=words))
    return True


def _import(district: District, task: Task) -> None:
    """A check is the whole import, undone at the end."""
    with district.read() as step:
        source = imports.uploaded_source(step, task.given["upload"])
    grid, sheet = imports.read_source(district, source, task.given["mapping"], task.given["codes"])
    with (
        noting_progress(district, task, 2 * len(sheet.rows)) as note,
        saving_step(district, task) as (step, part),
    ):
        lock_instance(step)
        imports.remember_mapping(step, source.kind, grid, task.given["mapping"], task.given["codes"])
        attempt = step.db.begin_nested()
        try:
            outcome = imports.import_sheet(step, source.kind, grid, sheet, note)
        except BadRows as error:
            attempt.rollback()
            wrong = (
                (row, error.errors[row.number].field or "")
                for row in sheet.rows
                if row.number in error.errors
            )
            codes = {
                f"{name}={row.cells[name]}"
                for row, name in wrong
                if name in row.cells and imports.code_choices_for(step.policy, name)
            }
            part.found = {
                "problems": error.lines[:_MOST_SHOWN],
                "bad_rows": len(error.errors),
                "codes": sorted(codes)[:30],
            }
            return
        attempt.commit() if task.kind == "import" else attempt.rollback()
        part.found = {
            "rows": len(sheet.rows),
            "added": outcome.added,
            "cents": outcome.total_cents,
            "warnings": outcome.warnings[:_MOST_SHOWN],
            "more_warnings": len(outcome.warnings[_MOST_SHOWN:]),
            "held": len(outcome.held),
        }


def _next_ids(task: Task, size: int) -> list[int]:
    return list(task.given["ids"][task.done : task.done + size])


def _preview(district: District, task: Task) -> None:
    with saving_step(district, task, ACCOUNTS_IN_A_STEP) as (step, part):
        part.found = {"rows": preview_rows(step, _next_ids(task, ACCOUNTS_IN_A_STEP))}


def _post(district: District, task: Task) -> None:
    with saving_step(district, task, ACCOUNTS_IN_A_STEP) as (step, part):
        ids, result = _next_ids(task, ACCOUNTS_IN_A_STEP), RunResult()
        bill_accounts(step, ids, result, dict(zip(ids, task.given["cents"][task.done :], strict=False)))
        part.found = {"bills": [result.bills], "cents": [result.total_cents], "held": result.held}
        if not task.done:
            audit.record(step, None, task.title)


def _impact(district: District, task: Task) -> None:
    with district.read() as step:
        proposed = parse_policy(task.given["text"], "as changed")
        rows = impact_rows(
            step, proposed, date.fromisoformat(task.given["effective"]), _next_ids(task, ACCOUNTS_IN_A_STEP)
        )
    with saving_step(district, task, ACCOUNTS_IN_A_STEP) as (_, part):
        part.found = {"rows": rows}


def _print(district: District, task: Task) -> None:
    from portal.printing.batches import print_batch  # Its library is slow to load.

    with district.read() as step:
        given = task.given
        printed = print_batch(
            step, given["what"], _next_ids(task, COPIES_IN_A_FILE), given["form"], given["site"]
        )
    with saving_step(district, task, COPIES_IN_A_FILE) as (_, part):
        part.found, part.file = {"copies": printed.copies, "letters": printed.letter_ids}, printed.pdf


_STEPS: dict[str, Callable[[District, Task], None]] = {
    "check": _import,
    "import": _import,
    "preview": _preview,
    "post": _post,
    "impact": _impact,
    "print": _print,
}
