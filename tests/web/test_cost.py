"""What a page costs: its queries, which must not grow with history, and its bytes."""

import gzip
from datetime import date

from sqlalchemy import event

from portal.core.calendar import add_months

MEMBER = {
    "/": 6,
    "/accounts/1/bills": 5,
    "/accounts/1/bills/1": 10,
    "/accounts/1/usage": 7,
    "/accounts/1/pay": 15,
}
CLERK = {"/office": 26, "/office/accounts/1": 33, "/office/search?q=": 6, "/office/month": 9}


def queries(utility, visitor, paths):
    engine, counts = utility.app.extensions["portal"].engine, dict.fromkeys(paths, 0)
    for path in paths:

        def note(_connection, _cursor, sql, *_, path=path):
            counts[path] += sql.startswith("SELECT")

        event.listen(engine, "before_cursor_execute", note)
        assert visitor.client.get(path).status_code == 200
        event.remove(engine, "before_cursor_execute", note)
    return counts


def test_query_counts_are_pinned_and_do_not_grow_with_history(sqlite_utility):
    utility = sqlite_utility.start()
    utility.add_account(email="owner1@example.com")
    for month in range(8):
        day = add_months(date(2026, 1, 26), month)
        utility.bill(day, 5000 * (month + 1))
        if month in (0, 7):
            assert (
                queries(utility, utility.member(), MEMBER) | queries(utility, utility.staff(), CLERK)
                == MEMBER | CLERK
            )
        utility.pay(day, "64.97")


def test_pages_and_files_are_compressed_for_those_who_can_take_it(sqlite_utility):
    visitor = sqlite_utility.start().visitor().open("/rates")
    for path in ("/rates", visitor.page.link["href"]):
        plain, packed = (
            visitor.client.get(path, buffered=True, headers={"Accept-Encoding": each})
            for each in ("identity", "gzip")
        )
        assert len(packed.data) < len(gzip.decompress(packed.data)) / 2
        assert (b"{" in plain.data or b"<h1>" in plain.data, "Accept-Encoding" in packed.vary) == (True, True)
