"""A bill on a whole sheet, for a window envelope. Lengths are in inches, and sizes of type in points."""

from collections.abc import Iterator
from itertools import islice

from reportlab.platypus import Flowable

from portal.billing.wording import describe_notice
from portal.core.contacts import address_lines
from portal.core.money import dollars
from portal.language.dates import long_date
from portal.language.phrases import Phrase, Words, joined, phrase, phrase_for, policy_label, sentences
from portal.messaging.enums import NoticeKind
from portal.messaging.notices import current_notices
from portal.policy.describe_deadlines import late_terms
from portal.printing.copies import Amount, BillCopy
from portal.printing.paper import MARGIN, TEXT_WIDTH, Box, Paper
from portal.printing.typesetting import SOFT, FigureRow, figures, text

_SUMMARY = Box(left=4.9, top=0.55, width=2.85, height=3.0)
_DETAILS_TOP = 3.75
_STUB_TOP = 8.85
_LATE_TERMS_SHOWN = 2


def draw_bill(paper: Paper, copy: BillCopy) -> None:
    paper.letterhead(copy.piece.addressee)
    _draw_summary(paper, copy)
    _draw_stub(paper, copy)
    heading = phrase(
        "Account %(number)s, bill of %(date)s",
        number=copy.piece.account.number,
        date=long_date(copy.bill.dated_on),
    )
    paper.flow(_DETAILS_TOP, _STUB_TOP - 0.1, list(_details(copy)), heading)


def _draw_summary(paper: Paper, copy: BillCopy) -> None:
    piece = copy.piece
    facts = [
        _fact(phrase("Account"), piece.account.number),
        _fact(phrase("Bill date"), long_date(copy.bill.dated_on)),
        _fact(phrase_for("dates on a bill", "Service"), copy.period),
        _fact(phrase_for("address on a bill", "At"), piece.account.premises.address),
    ]
    if piece.reader and len(piece.account.occupants(piece.step.today)) > 1:
        facts.append(
            _fact(phrase("Copy for"), phrase("The %(role)s. Pay it once", role=piece.reader.role.label))
        )
    headline = copy.headline
    parts = [
        figures(facts, _SUMMARY.width, figure_width=2.2),
        text(headline.label, 12, above=10),
        text(headline.figure, 26, is_bold=True),
        text(copy.when_due, 11, is_bold=True),
    ]
    paper.fill(_SUMMARY, parts)


def _fact(name: Phrase, value: Words) -> FigureRow:
    return FigureRow([text(name, 10, color=SOFT)], text(value, 10, is_right=True))


def _details(copy: BillCopy) -> Iterator[Flowable]:
    step = copy.piece.step
    heading = phrase("%(class_name)s: how it was calculated", class_name=policy_label(copy.bill.class_name))
    yield text(heading, 13, is_bold=True)
    for read in copy.reads:
        yield text(read, 11.5, above=2)
    yield _table_of_charges(copy)
    if other_charges := copy.other_charges:
        note = phrase(
            "Charged since the bill before, and not part of the new charges: %(charges)s.",
            charges=joined("; ", other_charges),
        )
        yield text(note, 11, above=6)
    news = [notice for notice in current_notices(step, copy.service) if notice.kind != NoticeKind.LEGAL]
    for notice in [*copy.legal_notices, *news]:
        yield text(describe_notice(notice), 11, is_bold=True, above=6)
    if if_late := sentences(*islice(late_terms(step.policy), _LATE_TERMS_SHOWN)):
        yield text(if_late, 10, color=SOFT, above=6)


def _table_of_charges(copy: BillCopy) -> Flowable:
    rows = []
    for line in copy.bill.lines:
        label = [text(line.description, 11.5), text(line.working, 10, color=SOFT)]
        rows.append(FigureRow(label, text(dollars(line.amount_cents), 11.5, is_right=True)))
    totals = copy.parts_of_balance
    if copy.bill.previous_balance_cents:
        totals.append(Amount(phrase("Balance"), copy.bill.balance_cents))
    for total in totals:
        figure = text(dollars(total.cents), 12, is_bold=True, is_right=True)
        rows.append(FigureRow([text(total.label, 12, is_bold=True)], figure))
    table = figures(rows, TEXT_WIDTH, figure_width=1.2, padding=1.5)
    table.spaceBefore = 6
    return table


def _draw_stub(paper: Paper, copy: BillCopy) -> None:
    piece = copy.piece
    top = _STUB_TOP + 0.12
    paper.rule(0.25, _STUB_TOP, 8.25, _STUB_TOP, is_dashed=True)
    by_mail = [
        text(phrase("Return this part with your payment"), 10, is_bold=True),
        text(phrase("Account %(number)s, %(name)s", number=piece.account.number, name=piece.name), 10),
        text(copy.headline.on_one_line, 12, is_bold=True, above=3),
        text(phrase("Amount enclosed: $ ______________"), 10, above=5),
        text(copy.how_to_pay, 9, above=5),
        text(", ".join(address_lines(paper.sender.district.address)), 9),
    ]
    paper.fill(Box(left=MARGIN, top=top, width=3.0, height=1.6), by_mail)

    online = []
    if copy.offers_online_payment:
        paper.qr_code(piece.pay_address, left=6.75, top=_STUB_TOP + 0.2, side=1.0)
        online += [text(phrase("Pay online, with no sign-in"), 10, is_bold=True), text(piece.how_to_scan, 9)]
    if piece.claim_code:
        online += [
            text(phrase("See your bills and usage"), 10, is_bold=True, above=5),
            text(phrase("Go to %(address)s and enter your own code:", address=piece.site.sign_up_address), 9),
            text(piece.claim_code, 11, is_bold=True),
        ]
    if online:
        paper.fill(Box(left=4.0, top=top, width=2.6, height=1.6), online)
