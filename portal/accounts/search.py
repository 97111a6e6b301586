"""The office's search: every word must be in an account's number, its address or one of its people."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import (
    ColumnElement,
    Select,
    or_,
    select,
    union_all,
)
from sqlalchemy.orm import QueryableAttribute, selectinload

from portal.accounts.tables import Account, Occupancy, Person, Premises
from portal.core.database import is_sqlite
from portal.district.instance import Step

# Callers and records shorten these in different ways, so a search does without them.
_STREET = re.compile(r"(rd|st|ln|dr|ave|hwy|ct)\.?", re.IGNORECASE)
_MOST_WORDS = 8


class _Mentions(NamedTuple):
    """The conditions under which each table has one word."""

    in_number: ColumnElement[bool]
    in_address: ColumnElement[bool]
    in_person: ColumnElement[bool]


def search_accounts(step: Step, text: str, also: Sequence[Select[int]], limit: int) -> Sequence[Account]:
    """Return the accounts that have every word, or whose ids `also` selects. An exact number comes first."""
    mentions = [_mentions_of(step, word) for word in _rarest_first(text)]
    by_number = select(Account.id).order_by(Account.number)
    # Common words fill the page from the first few accounts, which saves reading them all.
    first_few = by_number.limit(10 * limit).correlate(None)
    early = by_number.where(Account.id.in_(first_few), *map(_account_has, mentions))
    early_ids = step.db.scalars(early.limit(limit)).all()
    found = [select(Account.id).where(Account.id.in_(early_ids) | (Account.number == text))]
    if mentions:
        if len(early_ids) < limit:
            found = _ids_with_all(*mentions)
        found += also
    order = (Account.number != text, Account.number)
    best = select(Account.id).where(Account.id.in_(union_all(*found))).order_by(*order).limit(limit)
    shown = select(Account).where(Account.id.in_(step.db.scalars(best).all())).order_by(*order)
    return step.db.scalars(shown.options(selectinload(Account.occupancies))).all()


def has_text(step: Step, column: QueryableAttribute[str], text: str) -> ColumnElement[bool]:
    """Match in any case. SQLite's LIKE folds only ASCII letters, so others are tried each way."""
    if not is_sqlite(step.db):
        return column.icontains(text, autoescape=True)
    spellings = [text] if text.isascii() else [text, text.lower(), text.upper(), text.title()]
    escaped = [re.sub(r"[%_/]", r"/\g<0>", spelling) for spelling in spellings]
    return or_(*(column.like(f"%{spelling}%", escape="/") for spelling in escaped))


def _rarest_first(text: str) -> list[str]:
    """Split a search into words. A long number is likely the rarest, and then the longest word."""
    words = re.sub("[,#]", " ", text).split()[:_MOST_WORDS]
    words = [word for word in words if not _STREET.fullmatch(word)]
    return sorted(words, key=lambda word: (word.isdecimal() and len(word) > 2, len(word)), reverse=True)


def _mentions_of(step: Step, word: str) -> _Mentions:
    details = [has_text(step, Person.name, word), has_text(step, Person.email, word)]
    digits = word.translate(str.maketrans("", "", "()-."))
    if digits.isdecimal() and (len(digits) >= 7 or digits != word):
        details.append(Person.phone.contains(digits))
    return _Mentions(
        has_text(step, Account.number, word), has_text(step, Premises.address, word), or_(*details)
    )


def _ids_with_all(rarest: _Mentions, *others: _Mentions) -> list[Select[int]]:
    """The rarest word costs one pass over each table. The others are tried on what it finds."""
    passes = [
        select(Account.id).where(rarest.in_number),
        select(Account.id).where(Account.premises_id.in_(select(Premises.id).where(rarest.in_address))),
        select(Occupancy.account_id).where(
            Occupancy.person_id.in_(select(Person.id).where(rarest.in_person))
        ),
    ]
    if not others:
        return passes
    return [select(Account.id).where(Account.id.in_(union_all(*passes)), *map(_account_has, others))]


def _account_has(mentions: _Mentions) -> ColumnElement[bool]:
    people = select(Occupancy.id).join(Person).where(Occupancy.account_id == Account.id, mentions.in_person)
    return mentions.in_number | Account.premises.has(mentions.in_address) | people.exists()
