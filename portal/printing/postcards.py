"""Bills as postcards of 5.5 by 4.2 inches, four to a sheet and printed on one side.

The bottom five eighths of an inch of each stay clear, for the post office's bar code.
"""

from collections.abc import Sequence

from portal.billing.wording import describe_notice
from portal.core.money import dollars
from portal.language.choice import reading_in
from portal.language.dates import long_date
from portal.language.phrases import joined, phrase
from portal.policy.describe_payments import describe_online_fees
from portal.printing.copies import Amount, BillCopy
from portal.printing.paper import Box, Paper, Size
from portal.printing.typesetting import FigureRow, figures, text

SHEET = Size(width=11, height=8.5)
_CARD = Size(width=5.5, height=4.2)
_SECOND_ROW = SHEET.height - _CARD.height
_CORNERS = [(0, 0), (_CARD.width, 0), (0, _SECOND_ROW), (_CARD.width, _SECOND_ROW)]  # Left and top.
_DETAILS_WIDTH = 2.55
_MOST_LINES = 7


def draw_postcards(paper: Paper, copies: Sequence[BillCopy]) -> None:
    for first in range(0, len(copies), len(_CORNERS)):
        on_this_sheet = copies[first : first + len(_CORNERS)]
        for copy, (left, top) in zip(on_this_sheet, _CORNERS, strict=False):
            with reading_in(copy.piece.language):
                _draw_details(paper, copy, left, top)
                paper.rule(left + 2.93, top + 0.28, left + 2.93, top + 3.6)
                _draw_address_side(paper, copy, left + 3.03, top)
        paper.rule(_CARD.width, 0, _CARD.width, SHEET.height, is_dashed=True)
        for cut in (_CARD.height, _SECOND_ROW):
            paper.rule(0, cut, SHEET.width, cut, is_dashed=True)
        paper.end_page()


def _draw_details(paper: Paper, copy: BillCopy, left: float, top: float) -> None:
    account = copy.piece.account
    dates = phrase("%(period)s. Billed %(date)s", period=copy.period, date=long_date(copy.bill.dated_on))
    rows = [
        FigureRow([text(amount.label, 9.5)], text(dollars(amount.cents), 9.5, is_right=True))
        for amount in [*_lines_that_fit(copy), *copy.parts_of_balance]
    ]
    details = [
        text(phrase("Account %(number)s", number=account.number), 13, is_bold=True),
        text(joined("\n", [account.premises.address, dates]), 9.5),
        *(text(read, 9.5, above=2) for read in copy.reads),
        figures(rows, _DETAILS_WIDTH, figure_width=0.7, padding=0.6),
        text(copy.headline.on_one_line, 16, is_bold=True, above=3),
        text(copy.when_due, 10, is_bold=True),
        text(copy.how_to_pay, 9, above=2),
        *(text(describe_notice(notice), 9, is_bold=True, above=2) for notice in copy.legal_notices),
    ]
    paper.fill(Box(left=left + 0.28, top=top + 0.28, width=_DETAILS_WIDTH, height=3.33), details)


def _lines_that_fit(copy: BillCopy) -> list[Amount]:
    """If there are too many lines, the last that is shown adds up the rest."""
    lines = [Amount(line.description, line.amount_cents) for line in copy.bill.lines]
    if len(lines) <= _MOST_LINES:
        return lines
    shown = lines[: _MOST_LINES - 1]
    rest = lines[_MOST_LINES - 1 :]
    return [*shown, Amount(phrase("All other charges"), sum(line.cents for line in rest))]


def _draw_address_side(paper: Paper, copy: BillCopy, left: float, top: float) -> None:
    piece = copy.piece
    district = paper.sender.district
    sender = [text(district.name, 8.5, is_bold=True, color=district.color)]
    sender += [text(line, 7.5) for line in paper.sender.contact_lines]
    paper.fill(Box(left=left, top=top + 0.28, width=1.4, height=0.9), sender)

    online = []
    indent = 0.0
    if copy.offers_online_payment:
        paper.qr_code(piece.pay_address, left=left + 0.05, top=top + 1.3, side=0.8)
        indent = 0.98
        online += [
            text(phrase("Scan to pay online"), 8, is_bold=True),
            text(describe_online_fees(piece.step.policy), 7),
        ]
    if piece.claim_code:
        invitation = phrase("Sign up at %(address)s with this code:", address=piece.site.sign_up_address)
        online += [text(invitation, 7, above=2), text(piece.claim_code, 8.5, is_bold=True)]
    if online:
        paper.fill(Box(left=left + indent, top=top + 1.25, width=2.22 - indent, height=1.05), online)

    addressee = [text(line, 10) for line in piece.addressee]
    paper.fill(Box(left=left + 0.07, top=top + 2.65, width=2.15, height=0.95), addressee)
