"""The chart of accounts. They are called books here, because an account is a member's."""

RECEIVABLE = "assets:receivable"
CASH = "assets:cash"
CARD_CLEARING = "assets:card clearing"
DEPOSITS = "liabilities:deposits held"
CONVENIENCE_FEES = "liabilities:convenience fees"  # Passed through to the payment service; never revenue.
OPENING = "equity:opening balances"


def revenue(name: str) -> str:
    return f"revenue:{name}"
