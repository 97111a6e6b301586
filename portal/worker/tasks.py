"""Starting long work, saving its steps, and saying how far it has got.

A step's effects and its record are one transaction. So a restart loses at most the step under way, and two
processes can share a task with no lease: the slower one finds that its step is taken, and saves nothing.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import defer

from portal.core.database import insert_into
from portal.core.errors import NotFound
from portal.district.instance import District, Step
from portal.worker.tables import Task, TaskPart

KEPT_FOR = timedelta(days=7)


class StepAlreadyTaken(Exception):
    """Another process has done this step."""


def start_task(step: Step, key: str, kind: str, title: str, total: int, **given: Any) -> int:
    """The same key twice is one task."""
    row = {"key": key, "kind": kind, "title": title, "given": given, "total": total}
    row |= {"status": "waiting" if total else "done", "author": step.author, "created_at": step.now}
    step.db.execute(insert_into(step.db, Task).values(row).on_conflict_do_nothing())
    return step.db.scalars(select(Task.id).filter_by(key=key)).one()


def find_task(step: Step, task_id: int, *kinds: str) -> Task:
    task = step.db.get(Task, task_id, populate_existing=True)
    if task is None or (kinds and task.kind not in kinds):
        raise NotFound(f"There is no such task. Each is kept for {KEPT_FOR.days} days.")
    return task


def task_with_key(step: Step, key: str) -> Task | None:
    return step.db.scalar(select(Task).filter_by(key=key))


def recent_tasks(step: Step, *kinds: str) -> Sequence[Task]:
    query = select(Task).where(Task.kind.in_(kinds)).options(defer(Task.given))
    return step.db.scalars(query.order_by(Task.id.desc()).limit(6)).all()


def parts_of(step: Step, task: Task) -> Sequence[TaskPart]:
    return step.db.scalars(select(TaskPart).filter_by(task_id=task.id).order_by(TaskPart.position)).all()


def task_results(step: Step, task: Task, name: str) -> list[Any]:
    """One list, from all the parts."""
    return [each for part in parts_of(step, task) for each in part.found[name]]


@contextmanager
def saving_step(district: District, task: Task, size: int = 1) -> Iterator[tuple[Step, TaskPart]]:
    with district.write(task.author) as step:
        locked = step.db.get_one(Task, task.id, with_for_update=True, options=[defer(Task.given)])
        if (locked.status, locked.done) != ("waiting", task.done):
            raise StepAlreadyTaken
        yield step, (part := TaskPart(task_id=task.id, position=task.done, found={}))
        step.db.add(part)
        locked.done, locked.tries = min(task.done + size, task.total), 0
        locked.status = "done" if locked.done == locked.total else "waiting"


@contextmanager
def noting_progress(district: District, task: Task, rows_to_pass: int) -> Iterator[Callable[[int], None]]:
    """For work that is one step. Its transaction hides what it writes, so this goes in a file."""
    file, calls, noted_at = _progress_file(district, task), 0, time.monotonic()

    def note(_row: int) -> None:
        nonlocal calls, noted_at
        calls += 1
        if time.monotonic() - noted_at > 0.5:
            noted_at = time.monotonic()
            with suppress(OSError):
                file.write_text(str(min(100 * calls // max(rows_to_pass, 1), 99)))

    try:
        yield note
    finally:
        file.unlink(missing_ok=True)


def percent_done(district: District, task: Task) -> int:
    with suppress(OSError, ValueError):
        return int(_progress_file(district, task).read_text())
    return 100 * task.done // max(task.total, 1)


def sweep_tasks(district: District) -> None:
    with district.write() as step:
        step.db.execute(delete(Task).where(Task.status != "waiting", Task.created_at < step.now - KEPT_FOR))


def _progress_file(district: District, task: Task) -> Path:
    return district.settings.folder / f"task-{task.id}.progress"
