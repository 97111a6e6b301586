"""An amount due in a sentence or two, for emails, texts, calls and receipts.

Each gives one amount to pay, and at most one other to explain it.
"""

from datetime import date, datetime, time
from functools import lru_cache
from typing import assert_never

from portal.accounts.due import AmountDue, Purpose
from portal.core.money import dollars
from portal.language.dates import clock_time, long_date
from portal.language.phrases import BLANK, Phrase, joined, phrase, sentences, series
from portal.policy.model import Policy


def what_to_pay(due: AmountDue, policy: Policy, now: datetime) -> Phrase:
    purpose = due.purpose
    match purpose:
        case Purpose.RESTORE_SERVICE:
            return sentences(_pay_to_restore(due, policy, now), whole_amount(due, policy))
        case Purpose.KEEP_SERVICE:
            return sentences(loss_warning(due, policy), whole_amount(due, policy))
        case Purpose.PAY_WHAT_IS_DUE:
            return sentences(_amount_and_date(due, policy), installments_in(due))
        case Purpose.NOTHING_DUE:
            return _credit(due) if due.is_prepay else sentences(phrase("Nothing is due."), _credit(due))
        case _:
            assert_never(purpose)


def what_to_pay_and_why(due: AmountDue, policy: Policy, now: datetime) -> Phrase:
    """Add what not paying brings, for someone who has asked, or whose payment has failed."""
    first = due.forecast.first
    if due.purpose != Purpose.PAY_WHAT_IS_DUE or first is None:
        return what_to_pay(due, policy, now)
    if first.pay_cents == due.pay_now_cents and not due.past_due_cents:
        return sentences(first.words(policy.calendar), installments_in(due))
    return sentences(what_to_pay(due, policy, now), loss_warning(due, policy))


def still_to_pay(due: AmountDue, policy: Policy, now: datetime) -> Phrase:
    """Say what is left, after a payment."""
    purpose = due.purpose
    match purpose:
        case Purpose.RESTORE_SERVICE:
            return sentences(_still_needed_to_restore(due, policy, now), whole_amount(due, policy))
        case Purpose.KEEP_SERVICE:
            return sentences(loss_warning(due, policy), whole_amount(due, policy))
        case Purpose.PAY_WHAT_IS_DUE:
            return sentences(_still_due(due, policy), loss_warning(due, policy) or installments_in(due))
        case Purpose.NOTHING_DUE:
            return _credit(due) if due.is_prepay else sentences(phrase("Nothing more is due."), _credit(due))
        case _:
            assert_never(purpose)


def still_to_pay_for_guest(due: AmountDue, policy: Policy) -> Phrase:
    """A guest may be anyone, so is told no credit, and not whether service is on."""
    if not due.first_cents and (due.is_prepay or not due.pay_now_cents):
        return phrase("Nothing more is due.")
    if due.is_prepay:
        return phrase("%(amount)s is still needed for service.", amount=dollars(due.first_cents))
    if due.purpose == Purpose.PAY_WHAT_IS_DUE or not due.first_cents:
        return _still_due(due, policy)
    return phrase("%(amount)s is still due now.", amount=dollars(due.first_cents))


def with_advice(amount_words: Phrase, advice: Phrase) -> Phrase:
    """Follow the amount with what autopay will do. A line of its own lets `without_advice` find it."""
    return joined("\n", [amount_words, advice])


def without_advice(words: Phrase) -> Phrase:
    match words.data:
        case {"join": "\n", "parts": [amount_words, _advice]}:
            return Phrase(amount_words)
        case _:
            return words


def loss_warning(due: AmountDue, policy: Policy) -> Phrase:
    """Say what to pay to keep service. It is blank unless service is on, and really at risk."""
    loss = due.threat or due.forecast.loss
    if loss and due.restore_cents is None and (due.threat or due.is_behind):
        return loss.words(policy.calendar)
    return BLANK


def whole_amount(due: AmountDue, policy: Policy) -> Phrase:
    """Give all that is due. It is blank unless a smaller amount comes first.

    A date is given only for the rest, so that nobody takes it for the day by which service is saved.
    """
    if due.pay_now_cents <= due.first_cents:
        return BLANK
    in_all = phrase("In all, you owe %(amount)s.", amount=dollars(due.pay_now_cents))
    is_date_of_threat = due.threat is not None and due.due_on == policy.calendar.day_of(due.threat.deadline)
    if due.due_on is None or is_date_of_threat or due.first_cents < due.past_due_cents:
        return in_all
    return sentences(in_all, _rest_is_due(due.due_on, policy))


def installments_in(due: AmountDue) -> Phrase:
    """Name the installments that the amount includes. It is blank if there are none."""
    if not due.installments:
        return BLANK
    first = due.installments[0]
    is_all = sum(installment.unpaid_cents for installment in due.installments) == due.pay_now_cents
    if len(due.installments) > 1:
        numbers = series(str(installment.number) for installment in due.installments)
        return phrase(
            "That includes installments %(numbers)s of %(count)s.", numbers=numbers, count=first.count
        )
    if is_all:
        return phrase(
            "That is for installment %(number)s of %(count)s.", number=first.number, count=first.count
        )
    return phrase(
        "That includes installment %(number)s of %(count)s.", number=first.number, count=first.count
    )


def due_deadline(due_on: date, policy: Policy) -> Phrase:
    """`Feb 10, 2026, 4:30 pm`. The hour is the office's, which is in time however one pays."""
    return _date_and_hour(due_on, policy.billing.due_time)


@lru_cache(maxsize=64)  # A bill run asks for the same one for every account.
def _date_and_hour(day: date, hour: time) -> Phrase:
    return long_date(day) if hour == time.max else joined(", ", [long_date(day), clock_time(hour)])


def _amount_and_date(due: AmountDue, policy: Policy) -> Phrase:
    amount = dollars(due.pay_now_cents)
    if due.is_all_past_due:
        return phrase("%(amount)s is past due.", amount=amount)
    if due.past_due_cents:
        return sentences(phrase("Amount due: %(amount)s.", amount=amount), _past_due_part(due, policy))
    if due.due_on:
        deadline = due_deadline(due.due_on, policy)
        return phrase("Amount due: %(amount)s by %(deadline)s.", amount=amount, deadline=deadline)
    return phrase("Amount due: %(amount)s.", amount=amount)


def _still_due(due: AmountDue, policy: Policy) -> Phrase:
    amount = dollars(due.pay_now_cents)
    if due.is_all_past_due:
        return phrase("%(amount)s is still past due.", amount=amount)
    if due.past_due_cents:
        return sentences(phrase("%(amount)s is still due.", amount=amount), _past_due_part(due, policy))
    if due.due_on:
        deadline = due_deadline(due.due_on, policy)
        return phrase("%(amount)s is still due by %(deadline)s.", amount=amount, deadline=deadline)
    return phrase("%(amount)s is still due.", amount=amount)


def _past_due_part(due: AmountDue, policy: Policy) -> Phrase:
    past_due = phrase("%(amount)s of this is past due.", amount=dollars(due.past_due_cents))
    return sentences(past_due, _rest_is_due(due.due_on, policy) if due.due_on else None)


def _rest_is_due(due_on: date, policy: Policy) -> Phrase:
    return phrase("The rest is due by %(deadline)s.", deadline=due_deadline(due_on, policy))


def _pay_to_restore(due: AmountDue, policy: Policy, now: datetime) -> Phrase:
    if due.pending_cents:
        return _still_needed_to_restore(due, policy, now)
    amount = dollars(due.first_cents)
    if due.is_prepay:
        when = due.forecast.restore_today(policy.calendar, now)
        return phrase("Pay %(amount)s %(when)s to reconnect.", amount=amount, when=when)
    return phrase("Pay %(amount)s to restore service.", amount=amount)


def _still_needed_to_restore(due: AmountDue, policy: Policy, now: datetime) -> Phrase:
    if not due.first_cents:
        return phrase("Service comes back when the bank payment clears.")
    amount = dollars(due.first_cents)
    if due.is_prepay:
        when = due.forecast.restore_today(policy.calendar, now)
        return phrase("%(amount)s is still needed %(when)s to reconnect.", amount=amount, when=when)
    return phrase("Pay %(amount)s more to restore service.", amount=amount)


def _credit(due: AmountDue) -> Phrase:
    if due.credit_cents or due.is_prepay:
        return phrase("Credit: %(amount)s.", amount=dollars(due.credit_cents))
    return BLANK
