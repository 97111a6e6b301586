"""The month at a glance, and its bill run: preview the register, and then post it."""

from collections import Counter

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from portal.billing.preview import Row, bills_since, class_totals
from portal.core.money import dollars, plain_dollars
from portal.core.wording import count
from portal.messaging.letters import waiting_ids
from portal.metering import read_routes
from portal.web.access import CLERKS, allow
from portal.web.context import step
from portal.web.downloads import csv_file
from portal.web.office.tasks import finished_task, start_and_show_task
from portal.worker.task_steps import account_ids
from portal.worker.tasks import recent_tasks, task_results, task_with_key

pages = Blueprint("month", __name__, url_prefix="/month")
_PAGE = 200


@pages.route("", methods=["GET", "POST"])
@allow(CLERKS)
def overview() -> ResponseReturnValue:
    if request.method == "POST":
        return start_and_show_task(
            "preview", "Working out the register", len(ids := account_ids(step())), ids=ids
        )
    return render_template(
        "office/month.html",
        states=Counter(each.state for each in read_routes.stops_to_review(step())),
        routes=read_routes.routes(step()),
        billed=bills_since(step(), step().today.replace(day=1)),
        to_print=len(waiting_ids(step(), of_bills=True)),
        tasks=[
            each
            for each in recent_tasks(step(), "preview", "post")
            if each.kind == "post" or each.status == "waiting"
        ],
    )


@pages.route("/register/<int:task_id>", methods=["GET", "POST"])
@allow(CLERKS)
def register(task_id: int) -> ResponseReturnValue:
    rows: list[Row] = task_results(step(), finished_task(task_id, "preview"), "rows")
    ready = [each for each in rows if each["bills"]]
    bills, cents = sum(each["bills"] for each in ready), [each["cents"] for each in ready]
    if request.method == "POST":
        title = f"Bill run of {count(bills, 'bill')}, {dollars(sum(cents))}"
        return start_and_show_task(
            "post", title, len(ready), key=f"post:{task_id}", ids=[each["id"] for each in ready], cents=cents
        )
    if "csv" in request.args:
        return csv_file(
            "register-preview",
            [
                ("Account", "Name", "Class", "Usage", "Unit", "Amount", "Last bill", "Held"),
                *map(_cells, rows),
            ],
        )
    page = max(request.args.get("page", 1, int), 1)
    changed = [each for each in ready if each["last_cents"] != each["cents"]]
    return render_template(
        "office/register.html",
        task_id=task_id,
        posting=task_with_key(step(), f"post:{task_id}"),
        bills=bills,
        totals=class_totals(ready),
        changed=sorted(changed, key=lambda each: -abs(each["cents"] - (each["last_cents"] or 0)))[:10],
        held=[each for each in rows if each["held"]],
        states=Counter(each.state for each in read_routes.stops_to_review(step())),
        rows=ready[(page - 1) * _PAGE : page * _PAGE],
        page=page,
        has_more=len(ready) > page * _PAGE,
    )


@pages.get("/run/<int:task_id>")
@allow(CLERKS)
def posted(task_id: int) -> str:
    task = finished_task(task_id, "post")
    bills, cents = (sum(task_results(step(), task, name)) for name in ("bills", "cents"))
    return render_template(
        "office/bill_run.html", task=task, bills=bills, cents=cents, held=task_results(step(), task, "held")
    )


def _cells(row: Row) -> list[str]:
    last = "" if row["last_cents"] is None else plain_dollars(row["last_cents"])
    return [
        *(row[name] for name in ("number", "name", "class", "used", "unit")),
        plain_dollars(row["cents"]),
        last,
        row["held"],
    ]
