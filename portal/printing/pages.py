"""Bills and letters on a whole sheet, for a window envelope."""

from collections.abc import Iterator
from datetime import date

from reportlab.platypus import Flowable

from portal.core.contacts import address_lines
from portal.core.money import dollars
from portal.language.dates import clock_time, long_date
from portal.messaging.notices import current_notices
from portal.policy.describe import describe_terms
from portal.printing.copies import BillCopy, MailPiece
from portal.printing.paper import LETTER, MARGIN, Paper, figures, notice, text

_WIDTH = LETTER[0] - 2 * MARGIN
_SOFT = "#444444"
_STUB = 8.85


def draw_bill(paper: Paper, copy: BillCopy) -> None:
    bill, account = copy.bill, copy.to.account
    paper.letterhead(copy.to.addressee)
    facts = [
        ("Account", account.number),
        ("Bill date", long_date(bill.dated_on)),
        ("Service", copy.period),
        ("At", account.premises.address),
    ]
    if copy.to.reader and len(account.occupants(copy.to.step.today)) > 1:
        facts.append(("Copy for", f"The {copy.to.reader.role}. Pay it once"))
    rows = [([text(name, 10, color=_SOFT)], text(value, 10, is_right=True)) for name, value in facts]
    words, amount = copy.headline
    summary = [
        text(words, 12, above=10),
        text(amount, 26, is_bold=True),
        text(copy.due_words, 11, is_bold=True),
    ]
    paper.box(4.9, 0.55, 2.85, 3.0, [figures(rows, 2.85, 2.2), *summary])
    _stub(paper, copy)
    paper.flow(
        3.75,
        _STUB - 0.1,
        list(_working(copy)),
        f"Account {account.number}, bill of {long_date(bill.dated_on)}",
    )


def draw_letter(
    paper: Paper,
    to: MailPiece,
    addressee: list[str],
    day: date,
    subject: str,
    body: str,
    *,
    asks_for_payment: bool,
) -> None:
    paper.letterhead(addressee)
    # A notice's days count from its date, but its amounts are kept up to date while it waits.
    dates = [long_date(day), *[f"Printed on {long_date(to.step.today)}"] * (day != to.step.today)]
    paper.box(4.9, 0.6, 2.85, 1, [text(each, 11, is_right=True) for each in dates])
    district = to.step.policy.district
    parts = [text(subject, 18, is_bold=True), *(text(each, 13, above=9) for each in body.split("\n\n"))]
    if asks_for_payment:
        hours = (
            f"on business days from {clock_time(district.office_opens)} "
            f"to {clock_time(district.office_closes)}"
        )
        ways = (
            f"{to.limit_words} The office is open"
            if to.limit_words
            else "You can pay at the office by cash or check,"
        )
        parts.append(text(f"{ways} {hours}.", 13, above=9))
        if to.pay_address:
            paper.qr_code(MARGIN, 9.3, 1.05, to.pay_address)
            paper.box(
                2.0,
                9.35,
                5.7,
                1,
                [text("Pay online, with no sign-in", 13, is_bold=True), text(to.scan_words, 12)],
            )
    paper.flow(3.85, 9.1, parts, subject)


def draw_claim_letter(paper: Paper, to: MailPiece) -> None:
    district = to.step.policy.district
    paragraphs = [
        f"You can now see your bills and usage for {to.account.premises.address} online, "
        "and be told before anything is late. It is your choice: nothing changes if you do not sign up.",
        f"1. Go to {to.site.address}/register\n2. Enter your account number: {to.account.number}\n"
        f"3. Enter your own code: {to.code}\n4. Give your email address, and choose a password.",
        "The code works once, and only for you. Please keep it private.",
        f"If you would like help, call {district.phone or 'the office'}.",
    ]
    paper.qr_code(MARGIN, 7.6, 1.05, f"{to.site.address}/register")
    paper.box(2.0, 7.95, 5.7, 0.6, [text("Or point your phone’s camera at this code, for step 1.", 13)])
    draw_letter(
        paper,
        to,
        to.addressee,
        to.step.today,
        "Your account is now online",
        "\n\n".join(paragraphs),
        asks_for_payment=False,
    )


def _working(copy: BillCopy) -> Iterator[Flowable]:
    step = copy.to.step
    yield text(f"{copy.bill.class_name}: how it was worked out", 13, is_bold=True)
    yield from (text(each, 11.5, above=2) for each in copy.reads)
    rows = [
        (
            [text(line.description, 11.5), text(line.working, 10, color=_SOFT)],
            text(dollars(line.amount_cents), 11.5, is_right=True),
        )
        for line in copy.bill.lines
    ]
    rows += [
        ([text(name, 12, is_bold=True)], text(dollars(cents), 12, is_bold=True, is_right=True))
        for name, cents in copy.totals
    ]
    table = figures(rows, _WIDTH, 1.2, 1.5)
    table.spaceBefore = 6
    yield table
    if copy.extras:
        yield text(
            f"Charged since the bill before, and not part of the new charges: {'; '.join(copy.extras)}.",
            11,
            above=6,
        )
    news = [each for each in current_notices(step, copy.service) if each.kind != "legal"]
    yield from (notice(each.text, 11, 6) for each in (*copy.legal_notices, *news))
    if late := dict(describe_terms(step.policy)).get("Paying late"):
        yield text(" ".join(late[:2]), 10, color=_SOFT, above=6)


def _stub(paper: Paper, copy: BillCopy) -> None:
    to, district = copy.to, copy.to.step.policy.district
    paper.rule(0.25, _STUB, 8.25, _STUB, is_dashed=True)
    words, amount = copy.headline
    left = [
        text("Return this part with your payment", 10, is_bold=True),
        text(f"Account {to.account.number}, {to.addressee[0]}", 10),
        text(f"{words}: {amount}", 12, is_bold=True, above=3),
        text("Amount enclosed: $ ______________", 10, above=5),
        text(copy.paying_words, 9, above=5),
        text(", ".join(address_lines(district.address)), 9),
    ]
    paper.box(MARGIN, _STUB + 0.12, 3.0, 1.6, left)
    right = []
    if to.pay_address and not copy.is_cancelled:
        paper.qr_code(6.75, _STUB + 0.2, 1.0, to.pay_address)
        right += [text("Pay online, with no sign-in", 10, is_bold=True), text(to.scan_words, 9)]
    if to.code:
        right += [
            text("See your bills and usage", 10, is_bold=True, above=5),
            text(f"Go to {to.site.address}/register and enter your own code:", 9),
            text(to.code, 11, is_bold=True),
        ]
    if right:
        paper.box(4.0, _STUB + 0.12, 2.6, 1.6, right)
