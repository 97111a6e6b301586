"""Deposits: asked for like a charge, held apart, and given back as credit."""

from portal.district.instance import Step
from portal.ledger import books
from portal.ledger.balances import in_book
from portal.ledger.posting import draft, post


def deposit_held(step: Step, account_id: int) -> int:
    return -in_book(step, account_id, books.DEPOSITS)


def charge_deposit(step: Step, account_id: int, key: str, cents: int) -> None:
    if cents:
        post(step, draft(step, account_id, key, "deposit", "Deposit, held for you", {books.DEPOSITS: -cents}))


def apply_deposit(step: Step, account_id: int, key: str) -> None:
    if cents := deposit_held(step, account_id):
        post(
            step,
            draft(step, account_id, key, "deposit", "Deposit moved to your balance", {books.DEPOSITS: cents}),
        )
