"""Reads an account's newest bill as a member would: from the real web page, the PDF and the postcard."""

import re
from contextlib import closing
from datetime import date, datetime, time
from typing import NamedTuple

import pypdfium2
from sqlalchemy import select

from portal.accounts.lookup import account_numbers, get_account
from portal.accounts.receivers import receivers_of
from portal.billing.tables import IS_CANCELED, Bill
from portal.printing.batches import print_batch
from portal.printing.copies import Site
from portal.printing.enums import BillFormat, PrintJob
from tests.support.files import words_in

_SITE = Site("http://localhost", takes_payments=True, is_sandbox=True)
_MONEY = r"-?\$[\d,]+\.\d\d"
# Left, top, width and height, in inches.
PDF_AMOUNT = (4.75, 0.5, 3.0, 1.5)
PDF_STUB = (0.7, 9.05, 2.7, 1.5)
CARD_KEPT_HALF = (0, 0, 2.96, 4.2)
CARD_RETURN_HALF = (3.0, 0.95, 2.5, 0.98)


class Asked(NamedTuple):
    """What a bill asks for. A credit asks for 0. A bill that says not to pay from it is None instead."""

    cents: int
    due_on: date | None = None  # None for "Now", "With your next bill", or nothing due.
    after_cents: int | None = None
    due_time: time | None = None  # A stub has none.


def newest_bill_id(utility, account="1"):
    """None if the account has no bill that stands."""
    with utility.district.read() as step:
        query = select(Bill.id).where(Bill.account_id == account_numbers(step).find(account), ~IS_CANCELED)
        return step.db.scalar(query.order_by(Bill.entry_id.desc()).limit(1))


def bill_path(utility, account="1"):
    with utility.district.read() as step:
        account_id = account_numbers(step).find(account)
    return f"/accounts/{account_id}/bills/{newest_bill_id(utility, account)}"


def asked_on_web_bill(utility, account="1", member=None):
    """`member` is a visitor who is signed in, and saves signing the owner in again."""
    page = (member or utility.member(account)).open(bill_path(utility, account)).page
    return asked_in(" ".join(page.select_one("#amount").get_text(" ").split()))


def asked_on_pdf(utility, account="1", member=None):
    """Also checks that the stub says the same."""
    pdf = (member or utility.member(account)).client.get(f"{bill_path(utility, account)}.pdf").data
    return _agreed(asked_in(words_in(pdf, *PDF_AMOUNT)), asked_in(words_in(pdf, *PDF_STUB)))


def asked_on_postcard(utility, account="1"):
    """Also checks that the half to be returned says the same."""
    pdf = printed_bill(utility, BillFormat.POSTCARDS, account)
    kept = words_in(pdf, *CARD_KEPT_HALF).partition(f"Account {account} ·")[0]
    returned = asked_in(words_in(pdf, *CARD_RETURN_HALF))
    on_kept_half = asked_in(kept)
    return _agreed(on_kept_half and on_kept_half._replace(after_cents=returned.after_cents), returned)


def asked_on_every_form(utility, account="1", member=None):
    """Gives the one answer of all three, which must agree."""
    member = member or utility.member(account)
    web = asked_on_web_bill(utility, account, member)
    assert (asked_on_pdf(utility, account, member), asked_on_postcard(utility, account)) == (web, web)
    return web


def printed_bill(utility, bill_format, account="1", bill_id=None):
    """The PDF that the office's batch makes of one bill. It leaves the print queue as it is."""
    bill_id = bill_id or newest_bill_id(utility, account)
    with utility.district.read() as step:
        bill = step.db.get_one(Bill, bill_id)
        assert receivers_of(get_account(step, bill.account_id), bill), "Nobody gets this bill."
        return print_batch(step, _SITE, PrintJob.EVERY_COPY, [bill_id], bill_format).pdf


def asked_in(words):
    amount = re.search(rf"(Amount due|Your credit):? ({_MONEY})", words)
    if amount is None:
        return None
    if amount[1] == "Your credit":
        return Asked(0)
    due = re.search(
        r"(?:Due date|Pay by):? (\w{3} \d+, \d{4})(?: by (\d+:\d\d [ap]m))?", words[amount.end() :]
    )
    after = re.search(rf"If paid after [^$]+({_MONEY})", words)
    return Asked(
        cents_of(amount[2]),
        datetime.strptime(due[1], "%b %d, %Y").date() if due else None,
        cents_of(after[1]) if after else None,
        datetime.strptime(due[2], "%I:%M %p").time() if due and due[2] else None,
    )


def summary_on(page):
    """Each row of a web bill's summary, as its label and its cents. Checks each total as a pencil would."""
    rows, running_cents = [], 0
    for row in page.select("#summary tr"):
        label, cents = row.th.find(string=True).strip(), cents_of(row.td.get_text())
        if "total" in row.get("class", ()):
            assert cents == running_cents, [*rows, (label, cents)]
        else:
            assert cents != 0, label
            running_cents += cents
        rows.append((label, cents))
    return rows


def summary_on_postcard(pdf):
    """The same for the first card of a sheet."""
    lines = _lines_in(pdf, 0, 0, 2.96, 4.2)
    rows, running_cents = [], 0
    for found in filter(None, (re.fullmatch(rf"(.*[^:]) ({_MONEY})", line) for line in lines)):
        label, cents = found[1], cents_of(found[2])
        if re.match("Amount due|Your credit|Total on", label):
            assert cents == running_cents, [*rows, (label, cents)]
        else:
            running_cents += cents
        rows.append((label, cents))
    return rows


def figures_in_pdf_summary(pdf):
    """The cents in the right-hand column of a metered bill's summary, from top to bottom."""
    with closing(pypdfium2.PdfDocument(pdf)) as document:
        words = document[0].get_textpage()
        top, bottom = (
            11 - words.get_charbox(words.search(heading, match_case=True).get_next()[0])[1] / 72
            for heading in ("Account summary", "Meter reads")
        )
    lines = _lines_in(pdf, 3.47, top, 0.95, bottom - top - 0.2)
    return [cents_of(line) for line in lines if re.fullmatch(_MONEY, line)]


def cents_of(words):
    return int(re.sub(r"[$,.\s]", "", words))


def _lines_in(pdf, left, top, width, height):
    with closing(pypdfium2.PdfDocument(pdf)) as document:
        high = document[0].get_height() / 72
        sides = (left, high - top - height, left + width, high - top)
        words = document[0].get_textpage().get_text_bounded(*(72 * side for side in sides))
    return [" ".join(line.split()) for line in words.splitlines()]


def _agreed(in_full, on_stub):
    assert (in_full and in_full._replace(due_time=None)) == on_stub
    return in_full
