"""The figures in the card at the top of the dashboard: the amount due, or prepay's credit."""

from dataclasses import dataclass
from datetime import date, time

from portal.prepay.position import PrepayPosition
from portal.web.context import step
from portal.web.member.summary import Summary
from portal.web.tags import Tone


@dataclass(frozen=True)
class AmountDue:
    """For an account that is billed. At most one of the first two figures is more than 0."""

    owed_cents: int
    credit_cents: int
    overdue_cents: int
    due_on: date | None  # Of the oldest unpaid charge.
    due_time: time
    is_due_today: bool
    next_bill_cents: int  # Also owed, with the next bill.
    installments_cents: int  # Also owed, in later months.
    tone: Tone  # A CSS class.

    @property
    def is_all_overdue(self) -> bool:
        return self.overdue_cents == self.owed_cents


@dataclass(frozen=True)
class PrepayCredit:
    """At most one of the two figures is more than 0."""

    credit_cents: int
    owed_cents: int
    tone: Tone  # A CSS class.


def amount_due(summary: Summary) -> AmountDue:
    open_items = summary.once_cleared
    due_cents = summary.due_now_cents
    later_cents = open_items.balance_cents - due_cents if open_items.balance_cents > 0 else 0
    next_bill_cents = open_items.undated_cents if later_cents else 0
    if summary.overdue_cents or summary.can_be_restored:
        tone = Tone.BAD
    elif due_cents <= 0:
        tone = Tone.GOOD
    else:
        tone = Tone.PLAIN
    billing = step().policy.billing
    return AmountDue(
        owed_cents=max(due_cents, 0),
        credit_cents=max(-due_cents, 0),
        overdue_cents=summary.overdue_cents,
        due_on=open_items.oldest_due_on,
        due_time=billing.online_due_time or billing.due_time,
        is_due_today=open_items.oldest_due_on == step().today,
        next_bill_cents=next_bill_cents,
        installments_cents=max(later_cents - next_bill_cents, 0),
        tone=tone,
    )


def prepay_credit(position: PrepayPosition) -> PrepayCredit:
    cents = position.credit_cents
    if cents <= 0 or not position.account.is_active:
        tone = Tone.BAD
    elif cents <= position.terms.low_balance:
        tone = Tone.WARN
    else:
        tone = Tone.GOOD
    return PrepayCredit(credit_cents=max(cents, 0), owed_cents=max(-cents, 0), tone=tone)
