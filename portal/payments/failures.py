"""The provider's failure codes, in words for the payer. None ends with a period."""

from typing import assert_never

from portal.language.phrases import BLANK, Phrase, phrase
from portal.payments.enums import FailureCode


def explain_return(code: FailureCode | None) -> Phrase:
    """Say why a bank returned or disputed a payment. The answer is blank if the code does not tell."""
    match code:
        case FailureCode.INSUFFICIENT_FUNDS:
            return phrase("There was not enough money in the bank account")
        case FailureCode.ACCOUNT_CLOSED:
            return phrase("The bank account is closed")
        case (
            FailureCode.NO_ACCOUNT
            | FailureCode.INVALID_ACCOUNT_NUMBER
            | FailureCode.INCORRECT_ACCOUNT_DETAILS
        ):
            return phrase("The bank has no such account")
        case FailureCode.DEBIT_NOT_AUTHORIZED:
            return phrase("The account holder told the bank that it was not authorized")
        case FailureCode.FRAUDULENT:
            return phrase("The cardholder told the bank that it was not theirs")
        case (
            FailureCode.AUTHENTICATION_REQUIRED
            | FailureCode.EXPIRED_CARD
            | FailureCode.UNAVAILABLE
            | FailureCode.OTHER
            | None
        ):
            return BLANK
        case _:
            assert_never(code)


def explain_decline(code: FailureCode | None) -> Phrase:
    """Say why a charge was not made. The answer is blank if the payer is told only that it was declined."""
    match code:
        case FailureCode.AUTHENTICATION_REQUIRED:
            return phrase("The card's bank wants to check that it is you, so it must be entered online")
        case FailureCode.EXPIRED_CARD:
            return phrase("The card has expired")
        case FailureCode.UNAVAILABLE:
            return phrase("The payment service could not take it")
        case (
            FailureCode.INSUFFICIENT_FUNDS
            | FailureCode.ACCOUNT_CLOSED
            | FailureCode.NO_ACCOUNT
            | FailureCode.INVALID_ACCOUNT_NUMBER
            | FailureCode.INCORRECT_ACCOUNT_DETAILS
            | FailureCode.DEBIT_NOT_AUTHORIZED
            | FailureCode.FRAUDULENT
            | FailureCode.OTHER
            | None
        ):
            return BLANK
        case _:
            assert_never(code)
