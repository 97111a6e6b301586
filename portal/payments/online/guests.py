"""Paying with no sign-in: finding the account, and the limits that keep guessers and card testers out."""

import re

from portal.accounts.lookup import accounts_numbered
from portal.accounts.pay_links import account_id_from_token, pay_token
from portal.accounts.tables import Account
from portal.core.calendar import DAY
from portal.core.errors import NotFound, PortalError, WrongFormat
from portal.district.instance import District, Step
from portal.identity.throttle import Limit, clear, count_try, uncount_try
from portal.language.phrases import phrase
from portal.payments.tables import Attempt

_TYPED_ZIP = re.compile(r"([0-9]{5})([- ]?[0-9]{4})?")
_ZIP_ENDING_AN_ADDRESS = re.compile(r"\b([0-9]{5})(-?[0-9]{4})?\W*$")


def parse_zip(text: str) -> str:
    """Return the first five digits of a ZIP code or a ZIP+4."""
    if found := _TYPED_ZIP.fullmatch(text.strip()):
        return found[1]
    raise WrongFormat(phrase("a ZIP code of five digits, such as 73000"))


def pay_token_for(district: District, number: str, zip_code: str, visitor: str) -> str:
    """Return the token of the account's pay link.

    A visitor's right answers count against their limit too, since a district may have just one ZIP code.
    """
    misses_on_account = Limit(f"zip {number.upper().lstrip('#0')}", 6)
    misses_by_anyone = Limit("zip misses", 300)
    count_try(district, Limit(f"lookup {visitor}", 15), Limit(f"lookups in a day {visitor}", 60, DAY))
    count_try(district, misses_on_account, misses_by_anyone)
    with district.write() as step:
        numbered = accounts_numbered(step, number)
        matches = [account for account in numbered if zip_code in _zip_codes(step, account)]
        if len(matches) == 1 or (matches and matches[0].number == number):
            clear(step, misses_on_account)
            uncount_try(step, misses_by_anyone)
            return pay_token(step, matches[0].id)
    raise PortalError(
        phrase("That account number and ZIP code do not match. Check both on your bill, or call the office.")
    )


def account_id_of_pay_link(district: District, token: str, visitor: str) -> int:
    """Return the id of the account that a pay link is for. A wrong link counts against the visitor."""
    with district.read() as step:
        if account_id := account_id_from_token(step, token):
            return account_id
    count_try(district, Limit(f"pay link {visitor}", 15))
    raise NotFound(
        phrase("That payment link is not right. Check it, or pay with your account number and ZIP code.")
    )


def count_amount_form(district: District, visitor: str) -> None:
    """Count one sending of a guest's amount form."""
    count_try(district, Limit(f"amount {visitor}", 30))


def count_checkout(district: District, attempt: Attempt, visitor: str) -> None:
    """Count one page at the provider. Each allows a few tries of a card, so it is pages that are rationed."""
    if attempt.login_id:
        count_card_page(district, attempt.login_id)
        return
    count_try(district, Limit(f"checkout {visitor}", 8), Limit(f"checkouts in a day {visitor}", 30, DAY))
    count_try(
        district,
        Limit(f"checkout on {attempt.account_id}", 5),
        Limit(f"checkouts in a day on {attempt.account_id}", 15, DAY),
    )
    count_try(district, Limit("guest checkouts", 200))


def count_card_page(district: District, login_id: int) -> None:
    """Count one page at the provider for a member, whether it is for paying or for saving a card."""
    count_try(
        district, Limit(f"card page {login_id}", 20), Limit(f"card pages in a day {login_id}", 100, DAY)
    )


def _zip_codes(step: Step, account: Account) -> set[str]:
    """Return those of the service address, and of wherever its bills are mailed."""
    addresses = [occupancy.person.mailing_address for occupancy in account.occupants(step.today)]
    if account.premises.zip:
        addresses.append(account.premises.zip.split("-")[0].zfill(5))  # A spreadsheet drops leading zeros.
    zip_codes = set()
    for address in addresses:
        if found := _ZIP_ENDING_AN_ADDRESS.search(address):
            zip_codes.add(found[1])
    return zip_codes
