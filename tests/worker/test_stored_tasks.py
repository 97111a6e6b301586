"""Tasks and jobs that the first release stored go on working."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from sqlalchemy import insert, select, text

from portal.core.clock import real_now
from portal.worker import jobs
from portal.worker.enums import JobName
from portal.worker.tables import Task, TaskPart
from portal.worker.task_data import (
    BillRunResult,
    ImpactInput,
    ImpactResult,
    ImportInput,
    ImportResult,
    PrintInput,
    PrintResult,
)
from portal.worker.task_steps import run_tasks


def test_what_the_release_gave_a_task_can_be_read():
    upload = {
        "upload": 7,
        "codes": {},
        "mapping": {"account": 0},
        "of": "reads",
        "name": "a.csv",
        "is_small": True,
    }
    given = ImportInput.of(Task(given=upload))
    assert (given.upload_id, given.kind, given.file_name) == (7, "reads", "a.csv")

    days = {"effective": "2026-02-01", "starts_on": "2026-01-01"}
    proposal = ImpactInput.of(
        Task(given={"ids": [1], "text": "T", "made_from": 3, "reason": "", "values": {}, **days})
    )
    assert (proposal.base_version_id, proposal.priced_on) == (3, date(2026, 2, 1))

    site = {"address": "https://pay.example.com", "takes_payments": True, "is_sandbox": False}
    printing = PrintInput.of(Task(given={"what": "bills", "form": "postcards", "ids": [4], "site": site}))
    assert printing.site.address == "https://pay.example.com"


def test_what_the_release_found_can_be_read():
    posted = BillRunResult.of(TaskPart(found={"bills": [2], "cents": [9000], "held": [["7", "No read"]]}))
    assert (posted.bills, posted.cents, len(posted.held)) == (2, 9000, 1)

    year = {"class": "home", "bills": 12, "before": 100, "after": 120, "used": "4000.5"}
    [priced] = ImpactResult.of(TaskPart(found={"rows": [year]})).rows
    assert (priced.class_key, priced.after_cents, priced.used) == ("home", 120, Decimal("4000.5"))

    refused = ImportResult.of(
        TaskPart(found={"problems": ["row 2"], "bad_rows": 1, "codes": [["class", "R"]]})
    )
    assert (refused.bad_rows, refused.added) == (1, 0)
    assert PrintResult.of(TaskPart(found={"copies": 1, "letters": [4]})).letter_ids == [4]


def test_a_bill_run_that_was_waiting_during_the_upgrade_is_posted(utility):
    utility.start().add_account()
    utility.read("2026-01-15", 5000)
    with utility.district.write() as step:
        task = {"key": "post:1", "kind": "post", "title": "Bill run", "total": 1, "status": "waiting"}
        given = {"ids": [1], "cents": [6497]}
        step.db.execute(insert(Task).values(**task, given=given, author="clerk", created_at=step.now))
    run_tasks(utility.district)
    assert utility.balance() == "64.97"
    with utility.district.read() as step:
        assert step.db.scalar(select(Task.status)) == "done"


def test_every_name_has_one_job():
    assert [job.name for job in jobs.JOBS] == list(JobName)


def test_a_jobs_last_run_is_found_whatever_the_job_is_now_called(sqlite_utility, monkeypatch):
    monkeypatch.setattr(jobs, "JOBS", [replace(job, title="Reworded") for job in jobs.JOBS])
    with sqlite_utility.start().district.write() as step:
        for name in ("Texts and calls", "A job of some other release"):
            row = {"name": name, "now": f"{real_now():%Y-%m-%d %H:%M:%S}"}
            step.db.execute(
                text("INSERT INTO job_runs (name, ran_at, has_failed) VALUES (:name, :now, 1)"), row
            )
        failed = [status.job.name for status in jobs.job_statuses(step) if status.has_failed]
    assert failed == [JobName.TEXTS_AND_CALLS]
