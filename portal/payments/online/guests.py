"""Paying with no sign-in: finding the account, and the limits that keep guessers and card testers out."""

import re
from datetime import timedelta

from portal.accounts.lookup import accounts_numbered
from portal.accounts.pay_links import account_id_from_token, pay_token
from portal.accounts.tables import Account
from portal.core.errors import InvalidValue, NotFound, PortalError
from portal.district.instance import District, Step
from portal.identity.throttle import Limit, clear, count_try, uncount_try
from portal.payments.tables import Attempt

_DAY = timedelta(days=1)


def parse_zip(text: str) -> str:
    if found := re.fullmatch(r"([0-9]{5})([- ]?[0-9]{4})?", text.strip()):
        return found[1]
    raise InvalidValue("must be a ZIP code of five digits, such as 73000")


def find_to_pay(district: District, number: str, zip_code: str, visitor: str) -> str:
    """The account's token. A visitor's right answers count too: a district may have just one ZIP code."""
    guesses, everyones = Limit(f"zip {number.upper().lstrip('#0')}", 6), Limit("zip misses", 300)
    count_try(district, Limit(f"lookup {visitor}", 15), Limit(f"lookups in a day {visitor}", 60, _DAY))
    count_try(district, guesses, everyones)
    with district.write() as step:
        matches = [each for each in accounts_numbered(step, number) if zip_code in _zip_codes(step, each)]
        if len(matches) == 1 or (matches and matches[0].number == number):
            clear(step, guesses)
            uncount_try(step, everyones)
            return pay_token(step, matches[0].id)
    raise PortalError(
        "That account number and ZIP code do not match. Check both on your bill, or call the office."
    )


def account_linked(district: District, token: str, visitor: str) -> int:
    with district.read() as step:
        if account_id := account_id_from_token(step, token):
            return account_id
    count_try(district, Limit(f"pay link {visitor}", 15))
    raise NotFound("That payment link is not right. Check it, or pay with your account number and ZIP code.")


def count_form(district: District, visitor: str) -> None:
    count_try(district, Limit(f"amount {visitor}", 30))


def count_checkout(district: District, attempt: Attempt, visitor: str) -> None:
    """Each page at the provider is a few tries of a card, so it is pages that are rationed."""
    if attempt.login_id:
        count_card_page(district, attempt.login_id)
        return
    count_try(district, Limit(f"checkout {visitor}", 8), Limit(f"checkouts in a day {visitor}", 30, _DAY))
    account = attempt.account_id
    count_try(
        district, Limit(f"checkout on {account}", 5), Limit(f"checkouts in a day on {account}", 15, _DAY)
    )
    count_try(district, Limit("guest checkouts", 200))


def count_card_page(district: District, login_id: int) -> None:
    count_try(
        district, Limit(f"card page {login_id}", 20), Limit(f"card pages in a day {login_id}", 100, _DAY)
    )


def _zip_codes(step: Step, account: Account) -> set[str]:
    """Of the service address, and of wherever its bills are mailed."""
    addresses = [account.premises.zip.split("-")[0].zfill(5) if account.premises.zip else ""]
    addresses += [each.person.mailing_address for each in account.occupants(step.today)]
    return {found[1] for text in addresses if (found := re.search(r"\b([0-9]{5})(-?[0-9]{4})?\W*$", text))}
