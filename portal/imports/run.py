"""Imports a whole file in one transaction, or none of it."""

import hashlib

from portal.accounts import audit
from portal.core.errors import PortalError
from portal.core.wording import long_date, series
from portal.district.instance import District, lock_instance
from portal.imports import accounts, intervals, payments, reads
from portal.imports.rows import Outcome
from portal.imports.sheet import read_sheet
from portal.imports.tables import ImportedFile

KINDS = {
    "accounts": (accounts.COLUMNS, accounts.import_accounts),
    "reads": (reads.COLUMNS, reads.import_reads),
    "payments": (payments.COLUMNS, payments.import_payments),
    "intervals": (intervals.COLUMNS, intervals.import_intervals),
}


def import_file(district: District, kind: str, text: str, name: str, author: str) -> Outcome:
    columns, load = KINDS[kind]
    outcome = Outcome(sheet := read_sheet(text, name, columns))
    if not sheet.rows:
        raise PortalError(f"{name} has a header, but no rows under it.")
    if sheet.unknown_headers:
        outcome.warnings.append(f"These columns were not used: {series(sheet.unknown_headers)}.")
    digest = hashlib.sha256(kind.encode())
    for row in sheet.rows:
        digest.update(repr(sorted(row.cells.items())).encode())
    with district.write(author) as step:
        lock_instance(step)
        if seen := step.db.get(ImportedFile, digest.hexdigest()):
            day = long_date(step.calendar.day_of(seen.imported_at))
            outcome.warnings.append(
                f"This file was already imported on {day}, as {seen.name}. Nothing changed."
            )
            return outcome
        load(step, outcome)
        outcome.stop_if_wrong()
        audit.record(step, None, f"Imported {kind} from {name}")
        step.db.add(
            ImportedFile(
                fingerprint=digest.hexdigest(),
                kind=kind,
                name=name,
                rows=len(sheet.rows),
                imported_at=step.now,
                author=author,
            )
        )
    return outcome
