"""Moves debt out of a member's balance, and back. The caller holds the account's lock.

What an agency has pledged, or a bankruptcy covers, waits in a book of its own. So no amount due, fee,
reminder, draft, lien or cutoff needs to know about either.
"""

from datetime import date, datetime

from sqlalchemy import func, select

from portal.core.calendar import DAY
from portal.core.money import dollars
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.language.phrases import Phrase, phrase
from portal.ledger import books
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.posting import Origin, build_entry, entries_caused_by, post
from portal.ledger.tables import Entry, Posting
from portal.protections.enums import ProtectionKind
from portal.protections.tables import Protection


def set_aside_cents(step: Step, protection: Protection) -> int:
    """Return what is set aside for it now."""
    query = (
        select(func.sum(Posting.amount_cents))
        .join(Entry)
        .where(Entry.account_id == protection.account_id, Posting.book == _book_of(protection))
        .where(Entry.cause == _cause_of(protection), Entry.cause_id == protection.id)
    )
    return int(step.db.scalar(query) or 0)


def set_aside(step: Step, protection: Protection, cents: int, description: Phrase, at: datetime) -> None:
    """Take this much out of the balance. A negative amount corrects an earlier one."""
    _post(step, protection, {_book_of(protection): cents}, description, at)


def move_to_book(step: Step, protection: Protection, cents: int, book: str, description: Phrase) -> None:
    """Move what is set aside to another book or, with a negative amount, from it. The balance stays."""
    if cents:
        _post(step, protection, {_book_of(protection): -cents, book: cents}, description, step.now)


def bring_back(step: Step, protection: Protection, description: Phrase, at: datetime) -> Entry | None:
    """Put all that is set aside back in the balance, with as long to pay it as a new bill would give."""
    cents = set_aside_cents(step, protection)
    if not cents:
        return None
    due_on = None if protection.account.is_prepay else _new_due_date(step)
    return _post(step, protection, {_book_of(protection): -cents}, description, at, due_on)


def when_due(entry: Entry, cents: int) -> Phrase:
    """Tell the member that this much of a debt that has come back is theirs to pay."""
    if entry.due_on is None:
        return phrase("%(amount)s is taken from your prepay credit.", amount=dollars(cents))
    return phrase(
        "%(amount)s is yours to pay, by %(date)s.", amount=dollars(cents), date=long_date(entry.due_on)
    )


def _new_due_date(step: Step) -> date:
    policy = step.policy
    return max(policy.due_date(step.today), step.today + DAY * policy.billing.least_days_to_pay)


def _post(
    step: Step,
    protection: Protection,
    against: dict[str, int],
    description: Phrase,
    at: datetime,
    due_on: date | None = None,
) -> Entry:
    cause = _cause_of(protection)
    position = len(entries_caused_by(step, protection.account_id, cause, protection.id))
    origin = Origin(f"protection:{protection.id}:{position}", cause, protection.id)
    entry = build_entry(
        step,
        protection.account_id,
        origin,
        EntryKind.SET_ASIDE,
        description,
        against,
        effective_at=at,
        due_on=due_on,
    )
    protection.account.schedule_rules_from(at)
    return post(step, entry)


def _book_of(protection: Protection) -> str:
    return books.PLEDGES if protection.kind == ProtectionKind.PLEDGE else books.BANKRUPTCIES


def _cause_of(protection: Protection) -> Cause:
    return Cause.PLEDGE if protection.kind == ProtectionKind.PLEDGE else Cause.BANKRUPTCY
