"""Files for the browser to save."""

import io
from collections.abc import Iterable, Sequence

from flask import Response

from portal.reports.spreadsheet import write_csv


def csv_file(name: str, rows: Iterable[Sequence[str]]) -> Response:
    write_csv(text := io.StringIO(), rows)
    return Response(
        text.getvalue(),
        mimetype="text/csv",
        headers={"Content-Disposition": f"attachment; filename={name}.csv"},
    )
