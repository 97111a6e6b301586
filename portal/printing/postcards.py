"""Bills as postcards of 5.5 by 4.2 inches, four to a sheet of card stock and printed on one side.

The member keeps the left half and returns the right. The bottom five eighths of an inch stay clear for the
post office's bar code, and the top right corner for the stamp.
"""

from collections.abc import Sequence

from reportlab.platypus import Flowable

from portal.billing.wording import describe_notice
from portal.core.money import dollars
from portal.language.choice import reading_in
from portal.language.dates import long_date
from portal.language.phrases import Phrase, joined, phrase, sentences
from portal.policy.describe_payments import describe_online_fees
from portal.printing.copies import BillCopy
from portal.printing.paper import Box, Paper, Size
from portal.printing.typesetting import RED, SOFT, grid, height_of, labeled, noted, one_line, text
from portal.printing.usage_chart import UsageChart
from portal.statements.condensing import condensed
from portal.statements.headline import Fact
from portal.statements.usage import MeterUsage
from portal.statements.values import BillStatement

SHEET = Size(width=11, height=8.5)
CARD = Size(width=5.5, height=4.2)  # A quarter sheet is too near square to be mailed as a postcard.
_SECOND_ROW = SHEET.height - CARD.height
_CORNERS = [(0, 0), (CARD.width, 0), (0, _SECOND_ROW), (CARD.width, _SECOND_ROW)]  # Left and top.
# These are measured from a card's own corner.
_KEPT_HALF = Box(left=0.25, top=0.25, width=2.62, height=3.32)
_TEAR = 2.96
_SENDER = Box(left=3.06, top=0.25, width=1.4, height=0.66)
_REMITTANCE = Box(left=3.06, top=0.98, width=2.19, height=0.92)
_ONLINE = Box(left=3.06, top=1.96, width=2.19, height=0.72)
_ADDRESS = Box(left=3.12, top=2.84, width=2.13, height=0.73)
_QR_SIDE = 0.68
_CHART_HEIGHTS = (0.5, 0.8)  # The least at which it can be read, and the most that it needs.
_MOST_ROWS = 11


def draw_postcards(paper: Paper, copies: Sequence[BillCopy]) -> None:
    for first in range(0, len(copies), len(_CORNERS)):
        on_this_sheet = copies[first : first + len(_CORNERS)]
        for copy, (left, top) in zip(on_this_sheet, _CORNERS, strict=False):
            with reading_in(copy.piece.language):
                _draw_card(paper, copy, left, top)
        paper.rule(CARD.width, 0, CARD.width, SHEET.height, is_dashed=True)
        for cut in (CARD.height, _SECOND_ROW):
            paper.rule(0, cut, SHEET.width, cut, is_dashed=True)
        paper.end_page()


def _draw_card(paper: Paper, copy: BillCopy, left: float, top: float) -> None:
    district = paper.sender.district
    paper.fill(_KEPT_HALF.moved(left, top), _kept_half(copy.statement, district.color))
    paper.rule(left + _TEAR, top + _KEPT_HALF.top, left + _TEAR, top + _KEPT_HALF.top + _KEPT_HALF.height)

    sender = [text(district.name, 8.5, is_bold=True, color=district.color)]
    sender += [text(line, 7.5) for line in paper.sender.contact_lines]
    paper.fill(_SENDER.moved(left, top), sender)
    remittance = _REMITTANCE.moved(left, top)
    paper.panel(remittance)
    paper.fill(remittance.inset(0.06), _remittance(copy.statement))
    _draw_codes(paper, copy, _ONLINE.moved(left, top))
    paper.fill(_ADDRESS.moved(left, top), [text(line, 10) for line in copy.piece.addressee])


def _kept_half(statement: BillStatement, color: str) -> list[Flowable]:
    headline = statement.headline
    account = statement.account
    dates = phrase(
        "%(period)s. Billed %(date)s", period=statement.period, date=long_date(statement.bill.dated_on)
    )
    place = joined(" · ", [phrase("Account %(number)s", number=account.number), account.premises.address])
    parts: list[Flowable] = []
    if headline.alert:
        parts.append(text(headline.alert, 9, is_bold=True, color=RED))
    parts.append(text(joined(": ", headline.amount), 14, is_bold=True, color=color))
    if headline.due_date:
        parts.append(noted(joined(": ", headline.due_date), headline.due_time, 9.5, is_bold=True))
    if advice := sentences(headline.past_due, headline.advice):
        parts.append(text(advice, 8.5, is_bold=True))
    parts += [text(joined("\n", [place, dates]), 8, color=SOFT, above=1), _summary(statement)]
    if statement.plan_note:
        parts.append(text(statement.plan_note, 8))
    usage = statement.usage
    if usage:
        for meter in usage.meters:
            parts += [text(_reads(meter), 8), text(_small_print(meter), 7, color=SOFT)]
        parts += [text(note, 8) for note in usage.notes]
    messages = [
        text(describe_notice(notice), 8.5, is_bold=True, above=2) for notice in statement.legal_notices
    ]
    if words := sentences(*statement.messages, statement.cash_only):
        messages.append(text(words, 8, above=2))

    least_height, most_height = _CHART_HEIGHTS
    room = _KEPT_HALF.height - height_of([*parts, *messages], _KEPT_HALF.width) - 0.02
    if usage and usage.has_history and room >= least_height:
        parts.append(UsageChart(usage, _KEPT_HALF.width, min(room, most_height), size=7, color=color))
    return [*parts, *messages]


def _summary(statement: BillStatement) -> Flowable:
    rows = []
    totals = []
    for part in condensed(statement, _MOST_ROWS):
        rows += [labeled(row.label, dollars(row.cents), 8.5) for row in part.rows]
        totals.append(len(rows))
        rows.append(labeled(part.label, dollars(part.total_cents), 9, is_bold=True))
    table = grid(rows, [_KEPT_HALF.width - 0.65, 0.65], padding=0.3, totals=totals, is_ruled=False)
    table.spaceBefore = 3
    table.spaceAfter = 3
    return table


def _reads(meter: MeterUsage) -> Phrase:
    return phrase(
        "Previous %(previous)s · Present %(present)s · Used %(used)s",
        previous=meter.previous.register,
        present=meter.present.register,
        used=meter.used,
    )


def _small_print(meter: MeterUsage) -> Phrase:
    which = phrase("Meter %(number)s, read %(date)s", number=meter.meter_number, date=meter.present.when)
    return joined(". ", [which, meter.small_print])


def _remittance(statement: BillStatement) -> list[Flowable]:
    headline = statement.headline
    width = _REMITTANCE.width - 0.12
    facts = [Fact(phrase("Account"), statement.account.number), *statement.stub_facts]
    rows = [one_line(*fact, 8.5, width, is_bold=fact is headline.amount, padding=0.4) for fact in facts]
    title = (
        phrase("Return this half with your payment") if headline.asks_for_payment else headline.short_advice
    )
    return [text(title, 8, is_bold=True), *rows]


def _draw_codes(paper: Paper, copy: BillCopy, box: Box) -> None:
    piece = copy.piece
    words = []
    if copy.pay_address:
        paper.qr_code(copy.pay_address, left=box.left + 0.02, top=box.top + 0.03, side=_QR_SIDE)
        indent = _QR_SIDE + 0.1
        box = box._replace(left=box.left + indent, width=box.width - indent)
        words += [
            text(phrase("Scan to pay online"), 8, is_bold=True),
            text(describe_online_fees(piece.step.policy), 7),
        ]
    if piece.claim_code:
        invitation = phrase("Sign up at %(address)s with this code:", address=piece.site.sign_up_address)
        words += [text(invitation, 7, above=1), text(piece.claim_code, 8.5, is_bold=True)]
    if words:
        paper.fill(box, words)
