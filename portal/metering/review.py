"""Held reads, and what staff can do about them."""

from collections.abc import Sequence
from decimal import Decimal

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.lookup import lock_account
from portal.accounts.tables import Account
from portal.core.errors import InvalidAnswer, NotFound, PortalError
from portal.core.wording import number
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.metering.meters import open_reads
from portal.metering.periods import Unbilled, find_unbilled
from portal.metering.register import check_fits, full_turn
from portal.metering.tables import Meter, Read

_DECISIONS = {
    "accepted": "Accepted",
    "rolled_over": "Accepted, as a rollover,",
    "discarded": "Set aside",
    "corrected": "Corrected",
    "start_corrected": "Corrected",
}


def review_reads(step: Step, accounts: Sequence[Account]) -> dict[int, Unbilled]:
    """Works out what is unbilled, and marks just the reads that hold it up. The accounts are locked."""
    found = find_unbilled(step, accounts)
    for unbilled in found.values():
        holds = {hold.read.id: hold for hold in unbilled.holds}
        for read in unbilled.reads:
            hold = holds.get(read.id)
            if hold or read.hold:
                read.hold, read.hold_note = (hold.reason, hold.note) if hold else (None, "")
    return found


def held_reads(step: Step) -> list[tuple[Read, Account]]:
    query = select(Read, Account).select_from(Read).join(Meter).join(Account).where(Read.hold.is_not(None))
    return [(read, account) for read, account in step.db.execute(query.order_by(Account.number))]


def read_under_review(step: Step, read_id: int) -> tuple[Read, Read | None]:
    """A read, and the one before it on its meter. That is None once the read has been billed."""
    read = step.db.get(Read, read_id, populate_existing=True)
    if read is None:
        raise NotFound("There is no such read.")
    reads = [r for r in open_reads(step, [read.meter.account_id]) if r.meter_id == read.meter_id]
    before = [r for r in reads[: reads.index(read)] if r.decision != "discarded"] if read in reads else []
    return read, before[-1] if before else None


def choices_for(read: Read, before: Read) -> list[str]:
    is_backwards = read.hold == "backwards"
    offered = {
        "corrected": True,
        "start_corrected": bool(read.hold) and before.kind == "start",
        "accepted": bool(read.hold),
        # A small step back is a misread. As a rollover it would bill nearly a whole turn of the dials.
        "rolled_over": is_backwards and before.register - read.register > full_turn(before) / 10,
        # A replaced meter cannot be read again, so its final read has to stand in some form.
        "discarded": read.kind == "regular",
    }
    return [choice for choice, is_offered in offered.items() if is_offered]


def decide(step: Step, read_id: int, decision: str, register: Decimal | None = None, note: str = "") -> Read:
    """The caller then has the reads judged afresh, so that a second typing mistake is held too."""
    account = lock_account(step, read_under_review(step, read_id)[0].meter.account_id)
    read, before = read_under_review(step, read_id)
    if before is None or decision not in choices_for(read, before):
        raise PortalError("This read has already been dealt with.")
    subject = before if decision == "start_corrected" else read
    summary = f"{_DECISIONS[decision]} the read of {number(subject.register)} on {long_date(subject.read_on)}"
    if not decision.endswith("corrected"):
        if register not in (None, read.register):
            raise InvalidAnswer("Choose to correct a read, or leave the correct read blank.", "register")
        read.decision = decision
    elif register is None:
        raise InvalidAnswer("Enter the correct read.", "register")
    else:
        check_fits(read.meter, register, "register")
        correct(subject, register)
        summary += f" to {number(register)}"
    audit.record(step, account.id, f"{summary}: {note}" if note else summary)
    return read


def correct(read: Read, register: Decimal) -> None:
    if read.corrected_from is None:
        read.corrected_from = read.register
    read.register, read.decision, read.is_estimate = register, None, False
