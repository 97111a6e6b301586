"""Bills as postcards of 5.5 by 4.25 inches, four to a sheet and printed on one side."""

from collections.abc import Sequence

from portal.core.contacts import address_lines
from portal.core.money import dollars
from portal.language.choice import reading_in
from portal.language.dates import long_date
from portal.policy.describe_payments import online_fees
from portal.printing.copies import BillCopy
from portal.printing.paper import Paper, figures, notice, text

SHEET = (11, 8.5)
_WIDTH, _HEIGHT = 5.5, 4.25
_MOST_LINES = 7


def draw_postcards(paper: Paper, copies: Sequence[BillCopy]) -> None:
    for index, copy in enumerate(copies):
        with reading_in(copy.to.language):
            _draw(paper, copy, _WIDTH * (index % 2), _HEIGHT * (index // 2 % 2))
        if index % 4 == 3 or index == len(copies) - 1:
            paper.rule(_WIDTH, 0, _WIDTH, SHEET[1], is_dashed=True)
            paper.rule(0, _HEIGHT, SHEET[0], _HEIGHT, is_dashed=True)
            paper.end_page()


def _draw(paper: Paper, copy: BillCopy, left: float, top: float) -> None:
    """The bottom five eighths of an inch stay clear, for the post office's bar code."""
    to, district = copy.to, paper.sender.district
    lines = [(line.description, line.amount_cents) for line in copy.bill.lines]
    if lines[_MOST_LINES:]:
        lines[_MOST_LINES - 1 :] = [
            ("All other charges", sum(cents for _, cents in lines[_MOST_LINES - 1 :]))
        ]
    rows = [
        ([text(name, 9.5)], text(dollars(cents), 9.5, is_right=True))
        for name, cents in [*lines, *copy.totals[:2]]
    ]
    words, amount = copy.headline
    details = [
        text(f"Account {to.account.number}", 13, is_bold=True),
        text(f"{to.account.premises.address}\n{copy.period}. Billed {long_date(copy.bill.dated_on)}", 9.5),
        *(text(each, 9.5, above=2) for each in copy.reads),
        figures(rows, 2.55, 0.7, 0.6),
        text(f"{words}: {amount}", 16, is_bold=True, above=3),
        text(copy.due_words, 10, is_bold=True),
        text(copy.paying_words, 9, above=2),
        *(notice(each.text, 9, 2) for each in copy.legal_notices),
    ]
    paper.box(left + 0.28, top + 0.28, 2.55, 3.33, details)
    paper.rule(left + 2.93, top + 0.28, left + 2.93, top + 3.6)
    sender = [text(each, 7.5) for each in (*address_lines(district.address), district.phone) if each]
    paper.box(
        left + 3.03,
        top + 0.28,
        1.4,
        0.9,
        [text(district.name, 8.5, is_bold=True, color=district.color), *sender],
    )
    online, indent = [], 0.0
    if to.pay_address and not copy.is_cancelled:
        paper.qr_code(left + 3.08, top + 1.3, 0.8, to.pay_address)
        online, indent = (
            [text("Scan to pay online", 8, is_bold=True), text(online_fees(to.step.policy), 7)],
            0.98,
        )
    if to.code:
        online += [
            text(f"Sign up at {to.site.address}/register with this code:", 7, above=2),
            text(to.code, 8.5, is_bold=True),
        ]
    if online:
        paper.box(left + 3.03 + indent, top + 1.25, 2.22 - indent, 1.05, online)
    paper.box(left + 3.1, top + 2.65, 2.15, 0.95, [text(each, 10, is_verbatim=True) for each in to.addressee])
