"""Finding and locking accounts."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Generic, TypeVar

from sqlalchemy import (
    ColumnElement,
    Select,
    SQLColumnExpression,
    bindparam,
    func,
    or_,
    select,
    union_all,
    update,
)
from sqlalchemy.orm import QueryableAttribute, selectinload
from sqlalchemy.orm.attributes import set_committed_value

from portal.accounts.tables import Account, Occupancy, Person, Premises
from portal.core.database import is_sqlite
from portal.core.errors import InvalidValue, NotFound
from portal.district.instance import Step
from portal.language.phrases import alternatives

T = TypeVar("T")
_Mentions = list[ColumnElement[bool]]
# Callers and records shorten these in different ways, so a search does without them.
_STREET = re.compile(r"(rd|st|ln|dr|ave|hwy|ct)\.?", re.IGNORECASE)


def get_account(step: Step, account_id: int) -> Account:
    account = step.db.get(Account, account_id)
    if account is None:
        raise NotFound("There is no such account.")
    return account


def lock_account(step: Step, account_id: int) -> Account:
    """Waits for other writers of this account, then reads it afresh."""
    for account in lock_accounts(step, [account_id]):
        return account
    raise NotFound("There is no such account.")


def lock_accounts(step: Step, account_ids: Iterable[int]) -> list[Account]:
    """Locks in order of id, so that two callers cannot deadlock."""
    query = (
        select(Account)
        .order_by(Account.id)
        .options(selectinload(Account.occupancies))
        .with_for_update(of=Account, key_share=True)
        .execution_options(populate_existing=True)
    )
    return [
        account
        for ids in batches(sorted(set(account_ids)))
        for account in step.db.scalars(query.where(Account.id.in_(ids)))
    ]


def schedule_rules_for(step: Step, accounts: Sequence[Account]) -> None:
    """`schedule_rules_from` from now, for many locked accounts in one statement."""
    rows = [{"which": each.id, "start": each.replay_start(step.now)} for each in accounts]
    for account, row in zip(accounts, rows, strict=True):
        for name in ("reviewed_through", "review_at"):
            set_committed_value(account, name, row["start"])
    if rows:
        change = update(Account).where(Account.id == bindparam("which"))
        step.db.connection().execute(
            change.values(reviewed_through=bindparam("start"), review_at=bindparam("start")), rows
        )


def batches(items: Sequence[T], size: int = 200) -> Iterator[Sequence[T]]:
    for start in range(0, len(items), size):
        yield items[start : start + size]


class NumberIndex(Generic[T]):
    """Looks up account or meter numbers. An exact match wins; else case and leading zeros are forgiven."""

    def __init__(self, noun: str, numbered: Iterable[tuple[str, T]]) -> None:
        self._noun = noun
        self._exact = dict(numbered)
        self._loose: defaultdict[str, list[str]] = defaultdict(list)
        for number in self._exact:
            self._loose[_loosely(number)].append(number)

    def find(self, written: str) -> T:
        if written in self._exact:
            return self._exact[written]
        near = self.near(written)
        if len(near) > 1:
            raise InvalidValue(f"could be {self._noun} {alternatives(sorted(near))}; write it in full")
        if not near:
            raise InvalidValue(f"is not a known {self._noun} number")
        return self._exact[near[0]]

    def near(self, written: str) -> list[str]:
        return self._loose.get(_loosely(written), [])


def account_numbers(step: Step) -> NumberIndex[int]:
    rows = step.db.execute(select(Account.number, Account.id))
    return NumberIndex("account", ((number, account_id) for number, account_id in rows))


def accounts_numbered(step: Step, written: str) -> Sequence[Account]:
    """Every account that a typed number could mean, the exact one first."""
    query = select(Account).where(func.ltrim(func.upper(Account.number), "#0") == _loosely(written))
    return step.db.scalars(query.order_by(Account.number != written, Account.number)).all()


def search_accounts(step: Step, text: str, also: Sequence[Select[int]], limit: int) -> Sequence[Account]:
    """Those with every word in the number, the address or a person's details, or that `also` finds."""
    words = [word for word in re.sub("[,#]", " ", text).split()[:8] if not _STREET.fullmatch(word)]
    words.sort(key=lambda word: (word.isdecimal() and len(word) > 2, len(word)), reverse=True)
    tests = [_mentions(step, word) for word in words]
    by_number = select(Account.id).order_by(Account.number)
    # Common words fill the page from the first few accounts, which saves reading them all.
    early = by_number.where(Account.id.in_(by_number.limit(10 * limit).correlate(None)), *map(_has, tests))
    ids = step.db.scalars(early.limit(limit)).all()
    found = [select(Account.id).where(Account.id.in_(ids) | (Account.number == text))]
    if tests:
        found = [*(found if len(ids) == limit else _with_all(*tests)), *also]
    order = (Account.number != text, Account.number)
    best = select(Account.id).where(Account.id.in_(union_all(*found))).order_by(*order).limit(limit)
    shown = select(Account).where(Account.id.in_(step.db.scalars(best).all())).order_by(*order)
    return step.db.scalars(shown.options(selectinload(Account.occupancies))).all()


def _with_all(rarest: _Mentions, *others: _Mentions) -> list[Select[int]]:
    """The word likely to be rarest costs one pass over each table. The others are tried on what it finds."""
    number, address, person = rarest
    passes = [
        select(Account.id).where(number),
        select(Account.id).where(Account.premises_id.in_(select(Premises.id).where(address))),
        select(Occupancy.account_id).where(Occupancy.person_id.in_(select(Person.id).where(person))),
    ]
    if not others:
        return passes
    return [select(Account.id).where(Account.id.in_(union_all(*passes)), *map(_has, others))]


def _has(mentions: _Mentions) -> ColumnElement[bool]:
    number, address, person = mentions
    people = select(Occupancy.id).join(Person).where(Occupancy.account_id == Account.id, person)
    return number | Account.premises.has(address) | people.exists()


def has_text(step: Step, column: QueryableAttribute[str], text: str) -> ColumnElement[bool]:
    """In any case. SQLite's LIKE folds only ASCII letters, so others are tried each way."""
    if not is_sqlite(step.db):
        return column.icontains(text, autoescape=True)
    forms = [text] if text.isascii() else [text, text.lower(), text.upper(), text.title()]
    return or_(*(column.like("%" + re.sub(r"[%_/]", r"/\g<0>", each) + "%", escape="/") for each in forms))


def _mentions(step: Step, word: str) -> _Mentions:
    """In an account, in its premises, and in a person."""
    details = [has_text(step, Person.name, word), has_text(step, Person.email, word)]
    digits = word.translate(str.maketrans("", "", "()-."))
    if digits.isdecimal() and (len(digits) >= 7 or digits != word):
        details.append(Person.phone.contains(digits))
    return [has_text(step, Account.number, word), has_text(step, Premises.address, word), or_(*details)]


def _loosely(number: str) -> str:
    return number.upper().lstrip("#0")


def open_account_at(step: Step, column: SQLColumnExpression[str], text: str) -> Account | None:
    """An account or application, not ended, at the premises with this address or parcel id."""
    served = select(Account).join(Premises).where(Account.status.not_in(("closed", "forfeited")))
    return step.db.scalar(served.where(func.lower(column) == text.lower()).limit(1))
