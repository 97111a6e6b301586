"""Gathers what is to be printed into one PDF."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import select

from portal.accounts.tables import Account, Occupancy
from portal.billing.tables import IS_CANCELED, Bill
from portal.core.contacts import address_lines
from portal.district.branding import logo_of
from portal.district.instance import Step
from portal.language.choice import reading_in
from portal.messaging.alerts import ASK_FOR_PAYMENT
from portal.messaging.letters import letters_among
from portal.messaging.tables import Message
from portal.printing import pages, postcards
from portal.printing.copies import BillCopy, MailPiece, Site
from portal.printing.paper import LETTER, Paper, Sender


@dataclass(frozen=True)
class Printed:
    pdf: bytes
    copies: int
    letter_ids: list[int]  # Those of the print queue that it holds.


def print_bill(
    step: Step, site: Site, bill: Bill, reader: Occupancy | None, *, shows_code: bool = True
) -> bytes:
    to = MailPiece(step, site, step.db.get_one(Account, bill.account_id), reader, shows_code)
    with reading_in(to.language):
        return _bills(step, site, [BillCopy(to, bill)], "pages")


def print_batch(
    step: Step, what: str, ids: Sequence[int], form: str, site_facts: Mapping[str, Any]
) -> Printed:
    """`ids` are of letters in the queue (`bills` and `letters`), of bills (`copies`) or of people
    (`claims`).
    """
    site = Site(**site_facts)
    if what == "claims":
        return _claims(step, site, ids)
    if what == "copies":
        return _every_copy(step, site, ids, form)
    letters, copies = letters_among(step, ids), []
    paper = _paper(step, site, "Letters")
    for letter in letters:
        account = step.db.get_one(Account, letter.account_id)
        to = MailPiece(
            step,
            site,
            account,
            next(each for each in account.occupancies if each.person_id == letter.person_id),
        )
        if what == "bills":
            copies.append(
                BillCopy(to, step.db.get_one(Bill, int((letter.alert_key or "").removeprefix("bill:"))))
            )
        else:
            body = letter.body + (f"\n{site.address}{letter.link}" if letter.link == "/register" else "")
            day = step.calendar.day_of(letter.created_at)
            addressee = [line for each in letter.recipient.splitlines() for line in address_lines(each)]
            with reading_in(letter.language):
                pages.draw_letter(
                    paper,
                    to,
                    addressee,
                    day,
                    letter.subject,
                    body,
                    asks_for_payment=letter.topic in ASK_FOR_PAYMENT,
                )
    pdf = _bills(step, site, copies, form) if what == "bills" else paper.finish()
    return Printed(pdf, len(letters), [each.id for each in letters])


def _claims(step: Step, site: Site, ids: Sequence[int]) -> Printed:
    paper = _paper(step, site, "Claim letters")
    query = select(Occupancy).where(Occupancy.id.in_(ids), Occupancy.claim_code.is_not(None))
    people = step.db.scalars(query.order_by(Occupancy.account_id, Occupancy.id)).all()
    for each in people:
        with reading_in(each.person.language):
            pages.draw_claim_letter(paper, MailPiece(step, site, each.account, each))
    return Printed(paper.finish(), len(people), [])


def _every_copy(step: Step, site: Site, ids: Sequence[int], form: str) -> Printed:
    copies = []
    for bill in step.db.scalars(select(Bill).where(Bill.id.in_(ids), ~IS_CANCELED).order_by(Bill.id)).all():
        account = step.db.get_one(Account, bill.account_id)
        readers = [each for each in account.occupants(step.today) if each.sees_period_from(bill.starts_on)]
        copies += [BillCopy(MailPiece(step, site, account, each), bill) for each in readers]
    waiting = select(Message.id).where(
        Message.channel == "letter", Message.alert_key.in_(f"bill:{each}" for each in ids)
    )
    return Printed(_bills(step, site, copies, form), len(copies), list(step.db.scalars(waiting)))


def _bills(step: Step, site: Site, copies: Sequence[BillCopy], form: str) -> bytes:
    if form == "postcards":
        postcards.draw_postcards(paper := _paper(step, site, "Bills", postcards.SHEET), copies)
        return paper.finish()
    paper = _paper(step, site, "Bills")
    for copy in copies:
        with reading_in(copy.to.language):
            pages.draw_bill(paper, copy)
    return paper.finish()


def _paper(step: Step, site: Site, title: str, size: tuple[float, float] = LETTER) -> Paper:
    return Paper(title, Sender(step.policy.district, site.address, logo_of(step), site.is_sandbox), size)
