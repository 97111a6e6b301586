"""How the dashboard lays out an amount due. It chooses what to show, and adds nothing up."""

from dataclasses import dataclass
from datetime import time

from portal.accounts.due import AmountDue, Purpose
from portal.accounts.due_words import installments_in, whole_amount
from portal.accounts.forecast import UpcomingAction
from portal.language.phrases import Phrase
from portal.prepay.position import PrepayPosition
from portal.web.context import step
from portal.web.member.summary import Summary
from portal.web.tags import Tone


@dataclass(frozen=True)
class AmountCard:
    """For an account that is billed."""

    whole_amount: Phrase  # Blank unless a smaller amount comes first.
    installments: Phrase
    due_time: time
    fell_due_today: bool
    shows_what_comes_later: bool  # Not when another amount already needs explaining.
    tone: Tone  # A CSS class.


@dataclass(frozen=True)
class PrepayCredit:
    """At most one of the two figures is more than 0."""

    credit_cents: int
    owed_cents: int
    tone: Tone  # A CSS class.


@dataclass(frozen=True)
class Deadlines:
    """The next consequence is shown, and so is a loss of service that is really near. The rest are folded."""

    shown: list[UpcomingAction]
    folded: list[UpcomingAction]

    @property
    def may_grow(self) -> bool:
        """Whether a new bill could add to an amount that is shown and does not already say so."""
        return any(action.may_grow and not action.bills_to_come for action in self.shown)


def amount_card(summary: Summary) -> AmountCard:
    due = summary.due
    policy = step().policy
    is_at_risk = bool(due.past_due_cents or due.is_about_service or summary.can_be_restored)
    if is_at_risk:
        tone = Tone.BAD
    elif due.purpose == Purpose.NOTHING_DUE:
        tone = Tone.GOOD
    else:
        tone = Tone.PLAIN
    return AmountCard(
        whole_amount=whole_amount(due, policy),
        installments=installments_in(due),
        due_time=policy.billing.online_due_time or policy.billing.due_time,
        fell_due_today=due.past_due_since == step().today,
        shows_what_comes_later=not is_at_risk,
        tone=tone,
    )


def prepay_credit(due: AmountDue, position: PrepayPosition) -> PrepayCredit:
    if not due.credit_cents or not position.account.is_active:
        tone = Tone.BAD
    elif due.credit_cents <= position.terms.low_balance:
        tone = Tone.WARN
    else:
        tone = Tone.GOOD
    return PrepayCredit(credit_cents=due.credit_cents, owed_cents=max(due.balance_cents, 0), tone=tone)


def deadlines_of(due: AmountDue) -> Deadlines:
    coming = due.forecast.coming
    if due.restore_cents is not None and not due.is_prepay:
        return Deadlines([action for action in coming if action.ends_service], [])
    near = [due.forecast.first, due.threat]
    if due.is_behind:
        near.append(due.forecast.loss_for_bills)
    shown = [action for action in coming if action in near]
    return Deadlines(shown, [action for action in coming if action not in shown])
