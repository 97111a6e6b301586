"""The print queue, and the PDF files made from it."""

from typing import NamedTuple, assert_never

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.accounts.people import unclaimed_ids
from portal.billing.preview import bill_days, bills_dated
from portal.core.errors import NotFound
from portal.core.files import MediaType
from portal.core.parsing import parse_date
from portal.core.wording import count
from portal.district.branding import mark_setup_item_done
from portal.language.dates import long_date
from portal.messaging import letters
from portal.printing.enums import BillFormat, PrintJob
from portal.reports.enums import SetupItem
from portal.web.access import CLERKS, allow, current_login
from portal.web.context import step, writing
from portal.web.downloads import download, this_site
from portal.web.fields import LONGEST_FORM_ID
from portal.web.office.tasks import finished_task, start_and_show_task
from portal.worker.enums import TaskKind
from portal.worker.tables import TaskPart
from portal.worker.task_data import PrintInput, PrintResult
from portal.worker.tasks import parts_of, recent_tasks

pages = Blueprint("letters", __name__, url_prefix="/letters")
_LARGEST_ID = 2**31 - 1
_LONGEST_DAY = 10
_WITHDRAWN_SHOWN = 50


class ToPrint(NamedTuple):
    title: str
    ids: list[int]


class PrintedFile(NamedTuple):
    position: int
    copies: int


@pages.route("", methods=["GET", "POST"])
@allow(CLERKS)
def print_queue() -> ResponseReturnValue:
    if request.method == "POST":
        sent_ids = request.form.getlist("letter", int)
        return _mark_mailed([letter_id for letter_id in sent_ids if 0 < letter_id <= _LARGEST_ID])
    paperless = step().policy.requests.paperless
    may_print_emailed_bills = not (paperless and paperless.never_both)
    return render_template(
        "office/letters.html",
        letters=letters.waiting_letters(step()),
        letter_count=len(letters.waiting_ids(step(), of_bills=False)),
        bill_count=len(letters.waiting_ids(step(), of_bills=True)),
        bill_days=bill_days(step()) if may_print_emailed_bills else [],
        tasks=recent_tasks(step(), TaskKind.PRINT),
    )


@pages.post("/print")
@allow(CLERKS)
def make_files() -> ResponseReturnValue:
    job = _job_asked_for()
    is_postcards = request.form.get("form") == BillFormat.POSTCARDS
    bill_format = BillFormat.POSTCARDS if is_postcards else BillFormat.PAGES
    day = request.form.get("day", "")
    to_print = _find_what_to_print(job, day)
    title = f"{to_print.title}, as postcards" if is_postcards else to_print.title
    form_id = request.form.get("form_id", "")[:LONGEST_FORM_ID]
    key = f"print:{job}:{bill_format}:{day[:_LONGEST_DAY]}:{form_id}"
    given = PrintInput(job=job, bill_format=bill_format, ids=to_print.ids, site=this_site())
    return start_and_show_task(TaskKind.PRINT, title, len(to_print.ids), given, key=key)


@pages.route("/files/<int:task_id>", methods=["GET", "POST"])
@allow(CLERKS)
def files(task_id: int) -> ResponseReturnValue:
    task = finished_task(task_id, TaskKind.PRINT)
    given = PrintInput.of(task)
    letter_ids = []
    printed_files = []
    for part in parts_of(step(), task):
        result = PrintResult.of(part)
        letter_ids += result.letter_ids
        if result.copies:
            printed_files.append(PrintedFile(part.position, result.copies))
    if request.method == "POST":
        return (
            _mark_claim_letters_mailed() if given.job is PrintJob.CLAIM_LETTERS else _mark_mailed(letter_ids)
        )
    is_from_today = step().calendar.day_of(task.created_at) == step().today
    return render_template(
        "office/print_files.html",
        stale_notices=0 if is_from_today else letters.count_notices_among(step(), letter_ids),
        task=task,
        files=printed_files,
        is_postcards=given.bill_format is BillFormat.POSTCARDS,
        withdrawn=letters.withdrawn_among(step(), letter_ids)[:_WITHDRAWN_SHOWN],
    )


@pages.get("/files/<int:task_id>/<int:position>.pdf")
@allow(CLERKS)
def pdf(task_id: int, position: int) -> Response:
    task = finished_task(task_id, TaskKind.PRINT)
    part = step().db.get(TaskPart, (task_id, position))
    if part is None or part.file is None:
        raise NotFound("There is no such file.")
    return download(f"{PrintInput.of(task).job}-{task.id}-{position + 1}.pdf", part.file, MediaType.PDF)


def _job_asked_for() -> PrintJob:
    try:
        return PrintJob(request.form.get("what", ""))
    except ValueError:
        return PrintJob.WAITING_LETTERS


def _find_what_to_print(job: PrintJob, written_day: str) -> ToPrint:
    match job:
        case PrintJob.WAITING_BILLS:
            return ToPrint("Waiting bills", letters.waiting_ids(step(), of_bills=True))
        case PrintJob.WAITING_LETTERS:
            return ToPrint("Waiting letters", letters.waiting_ids(step(), of_bills=False))
        case PrintJob.EVERY_COPY:
            day = parse_date(written_day)
            return ToPrint(f"Every bill of {long_date(day)}", bills_dated(step(), day))
        case PrintJob.CLAIM_LETTERS:
            return ToPrint("Claim letters", unclaimed_ids(step()))
        case _:
            assert_never(job)


def _mark_mailed(letter_ids: list[int]) -> ResponseReturnValue:
    with writing(current_login().email) as change:
        marked = letters.mark_printed(change, letter_ids)
    flash(f"{count(marked, 'letter')} marked as mailed.")
    return redirect(url_for(".print_queue"))


def _mark_claim_letters_mailed() -> ResponseReturnValue:
    with writing(current_login().email) as change:
        mark_setup_item_done(change, SetupItem.LETTERS)
    flash("The claim letters are marked as mailed.")
    return redirect(url_for(".print_queue"))
