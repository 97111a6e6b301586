"""Imports a whole file in one transaction, or none of it."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta

from sqlalchemy import delete, select

from portal.accounts import audit
from portal.core.errors import NotFound, PortalError
from portal.district.instance import District, Step, lock_instance
from portal.identity.secrets import digest
from portal.imports import accounts, intervals, payments, reads
from portal.imports.columns import Column, header_key
from portal.imports.fixed_width import layout_named
from portal.imports.grids import NO_HEADER, Grid, Source, find_grid
from portal.imports.rows import Outcome
from portal.imports.sheet import Sheet, sheet_of, typed_sheet
from portal.imports.tables import ColumnMapping, ImportedFile, UploadedFile
from portal.language.dates import long_date
from portal.language.phrases import series
from portal.metering.tables import Meter
from portal.payments.receiving import METHODS
from portal.policy.model import Policy

KINDS = {
    "accounts": (accounts.COLUMNS, accounts.import_accounts),
    "reads": (reads.COLUMNS, reads.import_reads),
    "payments": (payments.COLUMNS, payments.import_payments),
    "intervals": (intervals.COLUMNS, intervals.import_intervals),
}
_KEEP_UPLOADS = timedelta(days=7)


def columns_for(policy: Policy, kind: str) -> list[Column]:
    inputs = (
        {name for each in policy.classes.values() for name in each.tariff_inputs}
        if kind == "accounts"
        else set()
    )
    return [
        *KINDS[kind][0],
        *(Column(name) for name in sorted(inputs - {each.name for each in KINDS[kind][0]})),
    ]


def source_of(step: Step, kind: str, data: bytes, name: str, layout: str = "", meter: str = "") -> Source:
    if (
        not meter
        and kind == "intervals"
        and len(only := step.db.scalars(select(Meter.number).limit(2)).all()) == 1
    ):
        meter = only[0]
    return Source(data, name, kind, layout_named(step, layout, kind) if layout else None, meter)


def keep_upload(step: Step, source: Source) -> int:
    layout = source.layout.name if source.layout else ""
    kept = UploadedFile(kind=source.kind, name=source.name, layout=layout, meter=source.meter)
    kept.content, kept.uploaded_at = source.data, step.now
    step.db.add(kept)
    step.db.flush()
    return kept.id


def uploaded_source(step: Step, upload_id: int) -> Source:
    if (kept := step.db.get(UploadedFile, upload_id)) is None:
        raise NotFound(f"There is no such file. Uploads are kept for {_KEEP_UPLOADS.days} days.")
    return source_of(step, kept.kind, kept.content, kept.name, kept.layout, kept.meter)


def import_typed(step: Step, kind: str, rows: Mapping[int, Mapping[str, str]]) -> Outcome:
    """From a form. `BadRows` has each row's error."""
    lock_instance(step)
    KINDS[kind][1](step, outcome := Outcome(typed_sheet(rows), is_typed=True))
    outcome.stop_if_wrong()
    return outcome


def remembered_mapping(step: Step, kind: str, grid: Grid) -> dict[str, int] | None:
    saved = step.db.get(ColumnMapping, _signature(kind, grid))
    return {name: int(index) for name, index in saved.positions.items()} if saved else None


def read_source(
    district: District,
    source: Source,
    mapping: Mapping[str, int] | None = None,
    codes: Mapping[str, str] | None = None,
) -> tuple[Grid, Sheet]:
    with district.read() as step:
        columns = columns_for(step.policy, source.kind)
    grid = find_grid(source, columns)
    with district.read() as step:
        sheet = sheet_of(grid, columns, mapping or remembered_mapping(step, source.kind, grid))
        saved = step.db.get(ColumnMapping, _signature(source.kind, grid))
    for code, meaning in ((saved.codes if saved else {}) | dict(codes or {})).items():
        column, _, value = code.partition("=")
        for row in (each for each in sheet.rows if each.cells.get(column) == value):
            row.cells[column] = meaning
    if not sheet.rows:
        raise PortalError(f"{source.name} has a header, but no rows under it.")
    if source.meter and not {"meter", "account"} & sheet.columns.keys():
        sheet.columns["meter"] = len(sheet.header)
        for row in sheet.rows:
            row.cells["meter"] = source.meter
    return grid, sheet


def import_file(
    district: District,
    kind: str,
    data: bytes | str,
    name: str,
    author: str,
    layout: str = "",
    meter: str = "",
) -> Outcome:
    with district.read() as step:
        source = source_of(step, kind, data.encode() if isinstance(data, str) else data, name, layout, meter)
    grid, sheet = read_source(district, source)
    with district.write(author) as step:
        return import_sheet(step, kind, grid, sheet)


def import_sheet(
    step: Step, kind: str, grid: Grid, sheet: Sheet, on_row: Callable[[int], None] | None = None
) -> Outcome:
    outcome = Outcome(sheet, warnings=list(sheet.notes), on_row=on_row)
    fingerprint = hashlib.sha256(kind.encode())
    if unused := sheet.unknown_headers:
        outcome.warnings.append(
            "These columns were not used: "
            f"{series([*unused[:12], *([f'{len(unused) - 12} more'] if unused[12:] else [])])}."
        )
    if grid.form == "Green Button":
        outcome.advice = (
            "A Green Button feed names no meter. Give its number on the upload page, or with --meter."
        )
    for row in sheet.rows:
        fingerprint.update(repr(sorted(row.cells.items())).encode())
    lock_instance(step)
    if seen := step.db.get(ImportedFile, fingerprint.hexdigest()):
        day = long_date(step.calendar.day_of(seen.imported_at))
        outcome.warnings.append(f"This file was already imported on {day}, as {seen.name}. Nothing changed.")
        return outcome
    KINDS[kind][1](step, outcome)
    outcome.stop_if_wrong()
    audit.record(step, None, f"Imported {kind} from {sheet.name}")
    facts = {
        "kind": kind,
        "name": sheet.name,
        "rows": len(sheet.rows),
        "imported_at": step.now,
        "author": step.author,
    }
    step.db.add(ImportedFile(fingerprint=fingerprint.hexdigest(), **facts))
    return outcome


def remember_mapping(
    step: Step, kind: str, grid: Grid, mapping: Mapping[str, int], codes: Mapping[str, str]
) -> None:
    """Files with no header all look alike, so nothing is remembered of them."""
    if grid.form != NO_HEADER:
        saved = step.db.get(ColumnMapping, key := _signature(kind, grid)) or ColumnMapping(
            signature=key, codes={}
        )
        saved.positions, saved.codes = (
            {name: str(at) for name, at in mapping.items()},
            saved.codes | dict(codes),
        )
        step.db.add(saved)


def code_choices_for(policy: Policy, column: str) -> dict[str, str]:
    """What a code in this column can stand for."""
    return {"class": {key: each.name for key, each in policy.classes.items()}, "method": METHODS}.get(
        column, {}
    )


def recent_imports(step: Step) -> Sequence[ImportedFile]:
    return step.db.scalars(select(ImportedFile).order_by(ImportedFile.imported_at.desc()).limit(15)).all()


def sweep_uploads(district: District) -> None:
    with district.write() as step:
        step.db.execute(delete(UploadedFile).where(UploadedFile.uploaded_at < step.now - _KEEP_UPLOADS))


def _signature(kind: str, grid: Grid) -> str:
    return digest(repr((kind, [header_key(each) for each in grid.header])))
