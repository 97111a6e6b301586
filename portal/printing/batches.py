"""Gathers what is to be printed into one PDF, each piece in its own reader's language."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import assert_never

from sqlalchemy import select

from portal.accounts.receivers import receivers_of
from portal.accounts.tables import Account, Occupancy
from portal.billing.tables import IS_CANCELED, Bill
from portal.core.contacts import address_lines
from portal.district.branding import logo_of
from portal.district.instance import Step
from portal.language.choice import reading_in
from portal.language.phrases import Words, phrase_for
from portal.messaging.enums import Channel, Topic
from portal.messaging.letters import letters_among
from portal.messaging.tables import Alert, Message
from portal.printing import bill_pages, letter_pages, postcards
from portal.printing.copies import BillCopy, MailPiece, Site
from portal.printing.enums import BillFormat, PrintJob
from portal.printing.letter_pages import Letter
from portal.printing.paper import LETTER_SIZE, Paper, Sender, Size
from portal.statements.loading import Copy, accounts_with_people, bill_statements


@dataclass(frozen=True)
class Printed:
    pdf: bytes
    copies: int
    letter_ids: list[int]  # Those of the print queue that it holds.


def print_bill(
    step: Step, site: Site, bill: Bill, reader: Occupancy | None, *, shows_code: bool = True
) -> bytes:
    """Make one person's copy of one bill, on a full page."""
    with reading_in(reader.person.language if reader else ""):
        return _bills_pdf(step, site, [Copy(bill, reader)], BillFormat.PAGES, shows_code=shows_code)


def print_batch(
    step: Step, site: Site, job: PrintJob, ids: Sequence[int], bill_format: BillFormat
) -> Printed:
    """Make one file. `PrintJob` says what the ids are of."""
    match job:
        case PrintJob.WAITING_BILLS:
            return _waiting_bills(step, site, ids, bill_format)
        case PrintJob.WAITING_LETTERS:
            return _waiting_letters(step, site, ids)
        case PrintJob.EVERY_COPY:
            return _every_copy(step, site, ids, bill_format)
        case PrintJob.CLAIM_LETTERS:
            return _claim_letters(step, site, ids)
        case _:
            assert_never(job)


def _waiting_bills(step: Step, site: Site, message_ids: Sequence[int], bill_format: BillFormat) -> Printed:
    messages = letters_among(step, message_ids)
    query = select(Message.id, Bill).select_from(Message).join(Alert).join(Bill, Bill.id == Alert.bill_id)
    bills = dict(step.db.execute(query.where(Message.id.in_([message.id for message in messages]))).all())
    accounts = accounts_with_people(step, {bill.account_id for bill in bills.values()})
    copies = []
    for message in messages:
        bill = bills[message.id]
        account = accounts[bill.account_id]
        copies.append(Copy(bill, _reader_of(message, [*receivers_of(account, bill), *account.occupancies])))
    pdf = _bills_pdf(step, site, copies, bill_format)
    return Printed(pdf, len(messages), [message.id for message in messages])


def _waiting_letters(step: Step, site: Site, message_ids: Sequence[int]) -> Printed:
    messages = letters_among(step, message_ids)
    paper = _new_paper(step, site, "Letters")
    for message in messages:
        with reading_in(message.language):
            letter_pages.draw_letter(
                paper, _piece_for(step, site, message), _letter_from(step, site, message)
            )
    return Printed(paper.finish(), len(messages), [message.id for message in messages])


def _every_copy(step: Step, site: Site, bill_ids: Sequence[int], bill_format: BillFormat) -> Printed:
    bills = step.db.scalars(select(Bill).where(Bill.id.in_(bill_ids), ~IS_CANCELED).order_by(Bill.id)).all()
    accounts = accounts_with_people(step, {bill.account_id for bill in bills})
    copies = [
        Copy(bill, reader) for bill in bills for reader in receivers_of(accounts[bill.account_id], bill)
    ]
    also_in_the_queue = (
        select(Message.id)
        .join(Alert)
        .where(
            Message.channel == Channel.LETTER, Alert.topic == Topic.BILL_READY, Alert.bill_id.in_(bill_ids)
        )
    )
    pdf = _bills_pdf(step, site, copies, bill_format)
    return Printed(pdf, len(copies), list(step.db.scalars(also_in_the_queue)))


def _claim_letters(step: Step, site: Site, occupancy_ids: Sequence[int]) -> Printed:
    query = select(Occupancy).where(Occupancy.id.in_(occupancy_ids), Occupancy.claim_code.is_not(None))
    readers = step.db.scalars(query.order_by(Occupancy.account_id, Occupancy.id)).all()
    paper = _new_paper(step, site, "Claim letters")
    for reader in readers:
        with reading_in(reader.person.language):
            letter_pages.draw_claim_letter(paper, MailPiece(step, site, reader.account, reader))
    return Printed(paper.finish(), len(readers), [])


def _piece_for(step: Step, site: Site, message: Message) -> MailPiece:
    account = step.db.get_one(Account, message.account_id)
    return MailPiece(step, site, account, _reader_of(message, account.occupancies))


def _reader_of(message: Message, occupancies: Sequence[Occupancy]) -> Occupancy:
    """Take the first that is the addressee's. Someone who left and came back has two."""
    return next(occupancy for occupancy in occupancies if occupancy.person_id == message.person_id)


def _letter_from(step: Step, site: Site, message: Message) -> Letter:
    body = message.body
    if message.link_is_printed:
        body += f"\n{site.address}{message.link}"
    addressee = []
    for line in message.recipient.splitlines():
        addressee += address_lines(line)
    return Letter(
        addressee=addressee,
        day=step.today if message.topic == Topic.CUTOFF_NOTICE else step.calendar.day_of(message.created_at),
        subject=message.subject,
        paragraphs=body.split("\n\n"),
        asks_for_payment=message.topic.asks_for_payment,
    )


def _bills_pdf(
    step: Step, site: Site, wanted: Sequence[Copy], bill_format: BillFormat, *, shows_code: bool = True
) -> bytes:
    copies = [
        BillCopy(MailPiece(step, site, statement.account, statement.reader, shows_code), statement)
        for statement in bill_statements(step, wanted)
    ]
    title = phrase_for("title of a file", "Bills")
    match bill_format:
        case BillFormat.POSTCARDS:
            paper = _new_paper(step, site, title, postcards.SHEET)
            postcards.draw_postcards(paper, copies)
        case BillFormat.PAGES:
            paper = _new_paper(step, site, title)
            for copy in copies:
                with reading_in(copy.piece.language):
                    bill_pages.draw_bill(paper, copy)
        case _:
            assert_never(bill_format)
    return paper.finish()


def _new_paper(step: Step, site: Site, title: Words, size: Size = LETTER_SIZE) -> Paper:
    return Paper(title, Sender(step.policy.district, logo_of(step), site.is_sandbox), size)
