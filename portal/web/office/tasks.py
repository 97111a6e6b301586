"""Long work: its progress bar, and the way to its result."""

from typing import Any

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.identity.secrets import new_token
from portal.web.access import CLERKS, allow, current_login
from portal.web.context import district, is_sandbox, step, writing
from portal.worker.sandbox_clock import do_what_is_due
from portal.worker.tables import Task
from portal.worker.task_steps import work_on
from portal.worker.tasks import find_task, percent_done, start_task

pages = Blueprint("tasks", __name__, url_prefix="/tasks/<int:task_id>")
_RESULTS = {
    "check": "imports.result",
    "import": "imports.result",
    "preview": "month.register",
    "post": "month.posted",
    "impact": "policy.impact",
    "print": "letters.files",
}
_WHILE_THEY_WAIT_SECONDS = 1


def start_and_show_task(
    kind: str, title: str, total: int, *, key: str = "", is_quick: bool = True, **given: Any
) -> ResponseReturnValue:
    """Sending a form twice starts one task. Only work in short steps is begun while the clerk waits."""
    key = key or f"{kind}:{request.form.get('form_id', '')[:64] or new_token()}"
    with writing(current_login().email) as change:
        task_id = start_task(change, key, kind, title, total, **given)
    if is_quick:
        _work(task_id)
    return redirect(url_for("office.tasks.show", task_id=task_id))


@pages.app_template_global()
def new_form_id() -> str:
    return new_token()


@pages.get("")
@allow(CLERKS)
def show(task_id: int) -> ResponseReturnValue:
    if is_sandbox():  # It may have no worker.
        _work(task_id)
    task = find_task(step(), task_id)
    is_poll = request.headers.get("HX-Request")
    if is_poll and task.status != "waiting":
        return "", 204, {"HX-Refresh": "true"}
    if task.status == "done":
        return redirect(url_for(f"office.{_RESULTS[task.kind]}", task_id=task_id))
    page = "office/parts/progress.html" if is_poll else "office/progress.html"
    return render_template(page, task=task, percent=percent_done(district(), task))


def finished_task(task_id: int, *kinds: str) -> Task:
    task = find_task(step(), task_id, *kinds)
    if task.status != "done":
        abort(redirect(url_for("office.tasks.show", task_id=task_id)))
    return task


def _work(task_id: int) -> None:
    work_on(district(), task_id, _WHILE_THEY_WAIT_SECONDS)
    do_what_is_due(district())
