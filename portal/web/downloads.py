"""Files for the browser to save."""

import io
from collections.abc import Iterable, Sequence

from flask import Response

from portal.accounts.tables import Occupancy
from portal.billing.tables import Bill
from portal.core.files import MediaType
from portal.payments.online.providers import takes_online_payments
from portal.printing.copies import Site
from portal.reports.spreadsheet import write_csv
from portal.web.context import district, is_sandbox, site_url, step


def download(name: str, content: bytes | str, media_type: str) -> Response:
    """`name` is ours, never a user's."""
    return Response(
        content, mimetype=media_type, headers={"Content-Disposition": f"attachment; filename={name}"}
    )


def csv_file(name: str, rows: Iterable[Sequence[str]]) -> Response:
    """Add a byte order mark only if there are accents: Excel needs it, and other programs trip on it."""
    out = io.StringIO()
    write_csv(out, rows)
    text = out.getvalue()
    return download(f"{name}.csv", text if text.isascii() else f"\ufeff{text}", "text/csv")


def bill_file(bill: Bill, reader: Occupancy | None, *, shows_code: bool = True) -> Response:
    from portal.printing.batches import print_bill  # Its library is slow to load.

    pdf = print_bill(step(), this_site(), bill, reader, shows_code=shows_code)
    return download(f"bill-{bill.dated_on}.pdf", pdf, MediaType.PDF)


def this_site() -> Site:
    return Site(site_url(), takes_online_payments(district(), step()), is_sandbox())
