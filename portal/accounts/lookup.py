"""Finding and locking accounts."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Generic, TypeVar

from sqlalchemy import ColumnElement, func, or_, select
from sqlalchemy.orm import selectinload

from portal.accounts.tables import Account, Occupancy, Person, Premises
from portal.core.errors import InvalidValue, NotFound
from portal.core.wording import series
from portal.district.instance import Step

T = TypeVar("T")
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
            raise InvalidValue(f"could be {self._noun} {series(sorted(near), 'or')}; write it in full")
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


def search_accounts(step: Step, text: str, also: ColumnElement[bool], limit: int) -> Sequence[Account]:
    """Accounts for which every word is in the number, the address or a person's details, or `also` holds."""
    query = select(Account).join(Premises).options(selectinload(Account.occupancies))
    matches = [
        _mentions(word) for word in re.sub("[,#]", " ", text).split()[:8] if not _STREET.fullmatch(word)
    ]
    if matches:
        query = query.where(or_(Account.id.in_(query.with_only_columns(Account.id).where(*matches)), also))
    return step.db.scalars(query.order_by(Account.number != text, Account.number).limit(limit)).all()


def _mentions(word: str) -> ColumnElement[bool]:
    # SQLite folds the case of ASCII letters only, so other letters are tried both ways.
    forms = [word] if word.isascii() else [word, word.lower(), word.upper(), word.title()]
    details = [column.icontains(f, autoescape=True) for column in (Person.name, Person.email) for f in forms]
    digits = word.translate(str.maketrans("", "", "()-."))
    if digits.isdecimal() and (len(digits) >= 7 or digits != word):
        details.append(Person.phone.contains(digits))
    return or_(
        Account.number.icontains(word, autoescape=True),
        *(Premises.address.icontains(form, autoescape=True) for form in forms),
        Account.id.in_(select(Occupancy.account_id).join(Person).where(or_(*details))),
    )


def _loosely(number: str) -> str:
    return number.upper().lstrip("#0")
