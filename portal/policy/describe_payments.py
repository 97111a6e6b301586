"""The rules on paying, in plain words."""

from collections.abc import Iterator

from portal.core.money import dollars
from portal.core.wording import count, number
from portal.language.dates import ordinal
from portal.language.phrases import alternatives, series
from portal.policy.model import Policy
from portal.policy.payments import Autopay, CashOnly, OnlineMethod

SOURCES = {"card": "card", "bank": "bank account"}


def payment_terms(policy: Policy) -> Iterator[str]:
    rules = policy.payments
    if rules.card is None:
        yield "Cards are not accepted online."
    for name, method in rules.online.items():
        fee = describe_fee(method)
        kept = "" if method.fee_is_refunded else ", which is never refunded"
        yield f"A {name} payment has {f'a convenience fee of {fee}{kept}' if fee else 'no convenience fee'}."
    if rules.bank:
        yield (
            "A bank payment takes a few business days to clear. It counts from when it was made, "
            "but service that is off comes back only once it has cleared."
        )
    if rules.online:
        yield f"One online payment can be from {dollars(rules.least)} to {dollars(rules.most)}."
    if autopay := rules.autopay:
        yield (
            f"Autopay draws what is due from a {alternatives((SOURCES[each] for each in autopay.methods))} "
            f"{draft_day(autopay)}, with no convenience fee. "
            f"A reminder goes out {count(autopay.reminder_days, 'day')} before."
        )
    yield from return_terms(policy)
    if rules.cash_only:
        yield _cash_only(rules.cash_only)
    if rules.card and (months := rules.card.barred_months_after_fraud):
        yield f"After a fraudulent payment, cards are refused for {count(months, 'month')}."
    if not rules.refunds_credit:
        yield "Credit on an account goes toward later bills, and is not refunded."
    elif policy.prepay and not policy.prepay.allows_refunds:
        yield "The office can refund credit on an account, except while it is on prepay."
    else:
        yield "The office can refund credit on an account."
    if rules.manager_may_void and rules.online:
        yield "A manager can void an online payment that was made by mistake."


def return_terms(policy: Policy) -> Iterator[str]:
    rules = policy.payments
    if rules.returned_fee:
        declined = (
            ", or a declined autopay draft,"
            if rules.declined_autopay_pays_returned_fee and rules.autopay
            else ""
        )
        cost = ", plus what the bank charges the district" if rules.returned_adds_bank_cost else ""
        yield f"A payment that the bank returns{declined} costs {dollars(rules.returned_fee)}{cost}."
    if rules.returned_brings_late_fee and policy.delinquency.late_fee:
        yield "If it is returned after the due date, the late fee applies."
    if rules.returned_brings_cutoff:
        yield "If it is returned after the shut-off date, service is shut off then, with the shut-off fees."


def describe_fee(method: OnlineMethod) -> str:
    """`$2.50`, `2.9%`, both, or nothing."""
    flat = dollars(method.fee) if method.fee else ""
    share = f"{number(method.fee_percent, 4)}%" if method.fee_percent else ""
    return " plus ".join(filter(None, (flat, share)))


def draft_day(rules: Autopay) -> str:
    return (
        f"on the {ordinal(rules.day)} of each month"
        + " or the next business day" * rules.moves_to_business_day
    )


def accepted_funds(rules: CashOnly) -> str:
    names = {"money_order": "money order", "cashiers_check": "cashier's check"}
    return alternatives(["cash", *(names[each] for each in rules.also_accepts)])


def _cash_only(rules: CashOnly) -> str:
    causes = [(rules.returns_in_a_row, "in a row"), (rules.returns_in_a_year, "in a calendar year")]
    when = alternatives((f"{count(many, 'returned payment')} {span}" for many, span in causes if many))
    return (
        f"After {when}, only {accepted_funds(rules)} is taken until "
        f"{count(rules.months, 'month')} after the last."
    )


def online_fees(policy: Policy) -> str:
    """One sentence for a bill, or nothing if there is no fee."""
    fees = {name: fee for name, terms in policy.payments.online.items() if (fee := describe_fee(terms))}
    if len(fees) == len(policy.payments.online) and len(set(fees.values())) == 1:
        return f"There is a {next(iter(fees.values()))} convenience fee."
    return (
        f"The convenience fee is {series(f'{fee} by {name}' for name, fee in fees.items())}." if fees else ""
    )
