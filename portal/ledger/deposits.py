"""Deposits: asked for like a charge, held apart, and given back as credit. The caller holds the lock."""

from portal.district.instance import Step
from portal.language.phrases import phrase
from portal.ledger import books
from portal.ledger.balances import balance_in_book
from portal.ledger.enums import EntryKind
from portal.ledger.posting import Origin, build_entry, post


def deposit_held(step: Step, account_id: int) -> int:
    return -balance_in_book(step, account_id, books.DEPOSITS)


def charge_deposit(step: Step, account_id: int, origin: Origin, cents: int) -> None:
    if cents:
        description = phrase("Deposit, held for you")
        post(
            step,
            build_entry(step, account_id, origin, EntryKind.DEPOSIT, description, {books.DEPOSITS: -cents}),
        )


def apply_deposit(step: Step, account_id: int, origin: Origin) -> None:
    """Move all that is held onto the account's balance."""
    if cents := deposit_held(step, account_id):
        description = phrase("Deposit moved to your balance")
        post(
            step,
            build_entry(step, account_id, origin, EntryKind.DEPOSIT, description, {books.DEPOSITS: cents}),
        )
