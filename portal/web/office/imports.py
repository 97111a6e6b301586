"""Uploading a file: see it, say which column is which, check it, and import it."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.core.errors import InvalidAnswer, PortalError
from portal.identity.secrets import digest
from portal.imports import run
from portal.imports.columns import Column
from portal.imports.fixed_width import DATE_ORDERS, layouts, parse_span, save_layout
from portal.imports.grids import Grid, find_grid
from portal.imports.sheet import guess_mapping
from portal.imports.tables import Layout
from portal.language.phrases import series
from portal.web.access import CLERKS, allow, current_login
from portal.web.context import step, writing
from portal.web.fields import Choice, File, Form, Menu, Typed, form_of, refusals, short_field, text_field
from portal.web.guards import takes_large_files
from portal.web.office.tasks import finished_task, start_and_show_task
from portal.worker.tasks import parts_of, recent_tasks, task_with_key

pages = Blueprint("imports", __name__, url_prefix="/imports")
_KINDS = {
    "reads": "Meter reads",
    "payments": "Payments",
    "accounts": "Accounts and meters",
    "intervals": "Hourly or daily usage",
}
_PREVIEW_ROWS, _QUICK_BYTES = 5, 50_000


class UploadForm(Form):
    kind = Choice("What is in it?", _KINDS)
    file = File(
        "File",
        hint=(
            "CSV, text or Excel (.xlsx), or a BEACON, "
            "CMEP or Green Button export. Up to 200 MB and a million rows."
        ),
    )
    layout = Menu("Fixed-width layout", default="")
    meter = short_field(
        "Meter number", hint="Only for a file that names none, such as Green Button.", blank=""
    )


@pages.route("", methods=["GET", "POST"])
@allow(CLERKS)
@takes_large_files
def upload() -> ResponseReturnValue:
    form, saved = UploadForm(kind=request.args.get("kind")), layouts(step())
    form.layout.options = {"": "None: it has columns"} | {each.name: each.name for each in saved}
    if form.is_sent_and_valid() and form.file.file:
        with refusals(form):
            name, data = form.file.file
            source = run.source_of(step(), form.kind.value, data, name, form.layout.value, form.meter.value)
            find_grid(source, run.columns_for(step().policy, source.kind), _PREVIEW_ROWS)
            with writing(current_login().email) as change:
                upload_id = run.keep_upload(change, source)
            return redirect(url_for(".preview", upload_id=upload_id))
    tasks = [each for each in recent_tasks(step(), "check", "import") if each.status == "waiting"]
    return render_template(
        "office/imports.html",
        form=form,
        layouts=saved,
        kinds=_KINDS,
        tasks=tasks,
        imported=run.recent_imports(step()),
    )


@pages.route("/<int:upload_id>", methods=["GET", "POST"])
@allow(CLERKS)
def preview(upload_id: int) -> ResponseReturnValue:
    source = run.uploaded_source(step(), upload_id)
    columns = run.columns_for(step().policy, source.kind)
    grid = find_grid(source, columns, _PREVIEW_ROWS)
    remembered = run.remembered_mapping(step(), source.kind, grid)
    options = {"": "Leave it out"} | {
        each.name: _words(each) + " (needed)" * each.is_required for each in columns
    }
    form = form_of(
        {
            f"column_{n}": Menu(header or f"Column {n + 1}", options, default="")
            for n, header in enumerate(grid.header)
        },
        **{f"column_{n}": name for name, n in (remembered or guess_mapping(grid, columns)).items()},
    )
    if form.is_sent_and_valid():
        with refusals(form):
            given = {
                "upload": upload_id,
                "codes": {},
                "mapping": _mapping(form, grid, columns),
                "of": source.kind,
                "name": source.name,
            }
            is_small = len(source.data) < _QUICK_BYTES
            return start_and_show_task(
                "check", f"Checking {source.name}", 1, is_quick=is_small, is_small=is_small, key="", **given
            )
    return render_template(
        "office/import_preview.html",
        form=form,
        grid=grid,
        kind=_KINDS[source.kind],
        is_remembered=bool(remembered),
    )


@pages.route("/results/<int:task_id>", methods=["GET", "POST"])
@allow(CLERKS)
def result(task_id: int) -> ResponseReturnValue:
    task = finished_task(task_id, "check", "import")
    found, given = parts_of(step(), task)[0].found, task.given
    codes = {f"code_{n}": each for n, each in enumerate(found.get("codes", []))}
    form = form_of({name: _code_field(*code.split("=", 1)) for name, code in codes.items()})
    if codes and form.is_sent_and_valid():
        given = given | {"codes": given["codes"] | {code: form[name].value for name, code in codes.items()}}
        return start_and_show_task(
            "check",
            f"Checking {given['name']}",
            1,
            key=f"check:{task.id}:{digest(repr(given))}",
            is_quick=given["is_small"],
            **given,
        )
    if (
        task.kind == "check"
        and not codes
        and (request.method == "POST" or task_with_key(step(), f"import:{task.id}"))
    ):
        return start_and_show_task(
            "import",
            f"Importing {given['name']}",
            1,
            key=f"import:{task.id}",
            is_quick=given["is_small"],
            **given,
        )
    return render_template("office/import_result.html", task=task, found=found, form=form)


@pages.route("/layout", methods=["GET", "POST"])
@allow(CLERKS)
def layout() -> ResponseReturnValue:
    old = next((each for each in layouts(step()) if each.name == request.args.get("name")), None)
    kind = old.kind if old else request.args.get("kind", "")
    kind = kind if kind in _KINDS else "reads"
    columns, short = run.columns_for(step().policy, kind), {"class": "short"}
    fields = {
        "name": text_field("Name of the layout", longest=60),
        "skip_lines": Menu("Lines to skip at the top", {str(n): str(n) for n in range(21)}, default="0"),
        "line_start": short_field("Use only lines that start with", blank=""),
        "decimals": Menu(
            "Decimals implied in an amount or a read", {str(n): str(n) for n in range(5)}, default="0"
        ),
        "date_order": Menu(
            "Dates that are all digits", {each: each for each in DATE_ORDERS}, default="YYYYMMDD"
        ),
    }
    spans = {
        f"at_{each.name}": Typed(
            _words(each),
            parse_span,
            noun=f"the positions of the {each.name}",
            blank=None if each.is_required else "",
            html=short,
        )
        for each in columns
    }
    shown = (
        {name: str(getattr(old, name)) for name in fields}
        | {f"at_{name}": span for name, span in old.spans.items()}
        if old
        else {}
    )
    form = form_of(fields | spans, **shown)
    if form.is_sent_and_valid():
        with refusals(form):
            made = Layout(kind=kind, spans={name[3:]: form[name].value for name in spans if form[name].value})
            for name in fields:
                setattr(
                    made,
                    name,
                    int(form[name].value) if name in ("skip_lines", "decimals") else form[name].value,
                )
            with writing(current_login().email) as change:
                save_layout(change, made)
            flash(f"The layout {made.name} is saved. Choose it when you upload a file.")
            return redirect(url_for(".upload", kind=kind))
    return render_template("office/import_layout.html", form=form, kind=_KINDS[kind])


def _code_field(column: str, value: str) -> Choice:
    return Choice(f"Which {column} is “{value}”?", run.code_choices_for(step().policy, column))


def _words(column: Column) -> str:
    return column.name.replace("_", " ").capitalize()


def _mapping(form: Form, grid: Grid, columns: list[Column]) -> dict[str, int]:
    mapping: dict[str, int] = {}
    for n in range(len(grid.header)):
        if (name := form[f"column_{n}"].value) in mapping:
            raise InvalidAnswer(f"Only one column can be the {name.replace('_', ' ')}.", f"column_{n}")
        mapping |= {name: n} if name else {}
    if missing := [_words(each).lower() for each in columns if each.is_required and each.name not in mapping]:
        raise PortalError(f"Choose a column for the {series(missing)}.")
    return mapping
