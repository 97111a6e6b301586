"""The print queue, and the PDF files made from it."""

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.accounts.people import unclaimed_ids
from portal.billing.preview import bill_days, bills_dated
from portal.core.errors import NotFound
from portal.core.parsing import parse_date
from portal.core.wording import count
from portal.district.branding import mark_setup_item_done
from portal.language.dates import long_date
from portal.messaging import letters
from portal.web.access import CLERKS, allow, current_login
from portal.web.context import step, writing
from portal.web.downloads import download, this_site
from portal.web.office.tasks import finished_task, start_and_show_task
from portal.worker.tables import TaskPart
from portal.worker.tasks import parts_of, recent_tasks, task_results

pages = Blueprint("letters", __name__, url_prefix="/letters")


@pages.route("", methods=["GET", "POST"])
@allow(CLERKS)
def print_queue() -> ResponseReturnValue:
    if request.method == "POST":
        return _mark_mailed([each for each in request.form.getlist("letter", int) if 0 < each < 2**31])
    paperless = step().policy.requests.paperless
    return render_template(
        "office/letters.html",
        letters=letters.waiting_letters(step()),
        waiting={
            "bills": len(letters.waiting_ids(step(), of_bills=True)),
            "letters": len(letters.waiting_ids(step(), of_bills=False)),
        },
        days=[] if paperless and paperless.never_both else bill_days(step()),
        tasks=recent_tasks(step(), "print"),
    )


@pages.post("/print")
@allow(CLERKS)
def make_files() -> ResponseReturnValue:
    what, form = (
        request.form.get("what", ""),
        "postcards" if request.form.get("form") == "postcards" else "pages",
    )
    if what == "claims":
        title, ids = "Claim letters", unclaimed_ids(step())
    elif what == "copies":
        day = parse_date(request.form.get("day", ""))
        title, ids = f"Every bill of {long_date(day)}", bills_dated(step(), day)
    else:
        what = "bills" if what == "bills" else "letters"
        title, ids = f"Waiting {what}", letters.waiting_ids(step(), of_bills=what == "bills")
    title += ", as postcards" * (form == "postcards")
    key = f"print:{what}:{form}:{request.form.get('day', '')[:10]}:{request.form.get('form_id', '')[:64]}"
    return start_and_show_task(
        "print", title, len(ids), key=key, what=what, form=form, ids=ids, site=vars(this_site())
    )


@pages.route("/files/<int:task_id>", methods=["GET", "POST"])
@allow(CLERKS)
def files(task_id: int) -> ResponseReturnValue:
    task = finished_task(task_id, "print")
    if request.method == "POST" and task.given["what"] == "claims":
        with writing(current_login().email) as change:
            mark_setup_item_done(change, "letters")
        flash("The claim letters are marked as mailed.")
        return redirect(url_for(".print_queue"))
    if request.method == "POST":
        return _mark_mailed(task_results(step(), task, "letters"))
    return render_template(
        "office/print_files.html",
        withdrawn=letters.withdrawn_among(step(), task_results(step(), task, "letters")),
        task=task,
        parts=[each for each in parts_of(step(), task) if each.found["copies"]],
    )


@pages.get("/files/<int:task_id>/<int:position>.pdf")
@allow(CLERKS)
def pdf(task_id: int, position: int) -> Response:
    task, part = finished_task(task_id, "print"), step().db.get(TaskPart, (task_id, position))
    if part is None or part.file is None:
        raise NotFound("There is no such file.")
    return download(f"{task.given['what']}-{task.id}-{position + 1}.pdf", part.file, "application/pdf")


def _mark_mailed(ids: list[int]) -> ResponseReturnValue:
    with writing(current_login().email) as change:
        flash(f"{count(letters.mark_printed(change, ids), 'letter')} marked as mailed.")
    return redirect(url_for(".print_queue"))
