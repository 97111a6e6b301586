"""Where things are on paper, measured from the PDF itself, and what a batch costs."""

import re
from collections import Counter
from contextlib import closing

import pypdfium2
import pytest
from sqlalchemy import event

from portal.printing.batches import print_batch
from portal.printing.copies import Site
from portal.printing.enums import BillFormat, PrintJob
from tests.payments.test_autopay import sign_up
from tests.payments.test_returns import pay_and_bounce
from tests.support.bill_surfaces import printed_bill
from tests.support.files import words_in

LONG_NAME = "The Sample Family Revocable Living Trust, care of Sample Property Management and Daughters"
LONG_STREET = "12345 Northwest Old Sample County Line Frontage Road, Building 12, Apartment 3456"
CITY = "North Sampleton Heights, OK 73000-1234"


def letters_in(pdf, left, top, right, bottom):
    """The box of each letter of the first page that touches this one: left, top, right, bottom in inches."""
    with closing(pypdfium2.PdfDocument(pdf)) as document:
        words, high = document[0].get_textpage(), document[0].get_height()
        boxes = [
            words.get_charbox(n) for n in range(words.count_chars()) if words.get_text_range(n, 1).strip()
        ]
    boxes = [(x0 / 72, (high - y1) / 72, x1 / 72, (high - y0) / 72) for x0, y0, x1, y1 in boxes]
    return [box for box in boxes if box[2] > left and box[3] > top and box[0] < right and box[1] < bottom]


@pytest.mark.parametrize(("name", "street"), [("Sample Owner", "PO Box 5"), (LONG_NAME, LONG_STREET)])
@pytest.mark.long
def test_a_window_shows_the_whole_address_and_nothing_else_however_the_sheet_slides(
    sqlite_utility, name, street
):
    utility = sqlite_utility.start()
    utility.add_account(name=name, mailing_address=f"{street}, {CITY}", service_address=LONG_STREET)
    utility.bill("2026-01-26", 5000)
    pay_and_bounce(utility, "2026-01-27")
    clerk = utility.staff()
    for button in ("Make full pages", "Make the letters", "Make claim letters"):
        pdf = clerk.open("/office/letters").submit(button).download("Download")
        assert words_in(pdf, 0, 2.04, 5.375, 1.59) == f"{name} {street} {CITY}", button
        lefts, tops, rights, bottoms = zip(*letters_in(pdf, 0, 2.04, 5.375, 3.63), strict=True)
        assert (min(tops) >= 2.5, max(bottoms) <= 3.17) == (True, True), button
        assert (min(lefts) >= 0.99, max(rights) <= 4.25) == (True, True), button

    card = printed_bill(utility, BillFormat.POSTCARDS)
    assert words_in(card, 3.0, 2.75, 2.5, 0.85) == f"{name} {street} {CITY}"
    assert letters_in(card, 0, 4.2 - 0.625, 5.5, 4.3) == []  # The bar code's strip.
    assert letters_in(card, 4.5, 0, 5.5, 0.95) == []  # The stamp.


def test_a_sheet_is_cut_into_cards_of_five_and_a_half_by_four_and_a_fifth(sqlite_utility):
    utility = sqlite_utility.start()
    utility.add_account()
    utility.bill("2026-01-26", 5000)
    clerk = utility.staff().open("/office/letters").submit("Make postcards")
    assert "card stock" in clerk.text
    with closing(pypdfium2.PdfDocument(clerk.download("Download"))) as document:
        bounds = [[round(side / 72, 1) for side in drawn.get_bounds()] for drawn in document[0].get_objects()]
    assert sorted(bottom for left, bottom, right, _top in bounds if right - left == 11) == [4.2, 4.3]
    assert [left for left, bottom, _right, top in bounds if top - bottom == 8.5] == [5.5]


@pytest.mark.long
def test_a_batch_of_any_size_takes_the_same_queries(sqlite_utility):
    utility = sqlite_utility.start()
    for number in "123456":
        utility.add_account(number, tenant_name="Sample Tenant")
    utility.clock("2026-01-26T12:00")
    utility.load(
        "reads", "account,date,read\n" + "".join(f"{number},2026-01-15,5000\n" for number in "123456")
    )
    utility.run("bill")
    sign_up(utility)
    utility.member("4").open("/accounts/4/autopay").submit(
        "Set up", cap="200", agreed="yes", way="card"
    ).submit()
    utility.clock("2026-01-27T12:00")
    letter_ids = [message.id for message in utility.messages("bill_ready")]

    def queries(job, ids):
        seen = []
        with utility.district.read() as step:
            event.listen(step.db.connection(), "before_cursor_execute", lambda *given: seen.append(given[2]))
            printed = print_batch(step, Site("http://localhost", True, True), job, ids, BillFormat.POSTCARDS)
        return printed.copies, [re.search(r"\nFROM (\w+)", query)[1] for query in seen]

    for job, few, many in (
        (PrintJob.EVERY_COPY, [1], [1, 2, 3, 4, 5, 6]),
        (PrintJob.WAITING_BILLS, letter_ids[:2], letter_ids),
    ):
        (few_copies, few_queries), (many_copies, many_queries) = queries(job, few), queries(job, many)
        assert many_copies >= few_copies + 8
        # The instance's own row is read again only if the session happens to have let go of it.
        assert Counter(many_queries) - Counter(few_queries) <= Counter(["instance"])
