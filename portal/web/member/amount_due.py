"""How the dashboard lays out an amount due. It chooses what to show, and adds nothing up."""

from dataclasses import dataclass
from datetime import time

from portal.accounts.due import AmountDue, Purpose
from portal.accounts.due_words import installments_in, loss_warning, whole_amount
from portal.accounts.forecast import UpcomingAction, UpcomingKind
from portal.language.phrases import BLANK, Phrase
from portal.prepay.position import PrepayPosition
from portal.web.context import step
from portal.web.member.summary import Summary
from portal.web.tags import Tone


@dataclass(frozen=True)
class AmountCard:
    """For an account that is billed."""

    warning: Phrase  # What keeps service on, if losing it is the next thing to happen.
    is_put_off: bool  # A hold stands between now and that loss.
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
    """The next consequence is shown, and so is a loss of service that is really near. The rest are folded.

    One that the amount's own card gives is not repeated.
    """

    shown: list[UpcomingAction]
    folded: list[UpcomingAction]
    may_grow: bool = False  # A new bill could add to an amount in sight that does not already say so.


def amount_card(summary: Summary) -> AmountCard:
    due = summary.due
    policy = step().policy
    is_at_risk = bool(due.past_due_cents or due.is_about_service or summary.can_be_restored)
    threat = due.threat if due.purpose == Purpose.KEEP_SERVICE else None
    is_put_off = _is_put_off(summary, threat)
    if is_put_off:
        tone = Tone.WARN
    elif is_at_risk:
        tone = Tone.BAD
    elif due.purpose == Purpose.NOTHING_DUE:
        tone = Tone.GOOD
    else:
        tone = Tone.PLAIN
    return AmountCard(
        warning=loss_warning(due, policy) if threat else BLANK,
        is_put_off=is_put_off,
        whole_amount=whole_amount(due, policy),
        installments=BLANK if due.is_about_service else installments_in(due),
        due_time=policy.billing.online_due_time or policy.billing.due_time,
        fell_due_today=due.past_due_since == step().today,
        shows_what_comes_later=not is_at_risk,
        tone=tone,
    )


def _is_put_off(summary: Summary, threat: UpcomingAction | None) -> bool:
    if threat is None or threat.kind != UpcomingKind.CUTOFF or threat.is_waiting:
        return False
    return bool(summary.snapshot.holds_at(step().now))


def prepay_credit(due: AmountDue, position: PrepayPosition) -> PrepayCredit:
    if not due.credit_cents or not position.account.is_active:
        tone = Tone.BAD
    elif due.credit_cents <= position.terms.low_balance:
        tone = Tone.WARN
    else:
        tone = Tone.GOOD
    return PrepayCredit(credit_cents=due.credit_cents, owed_cents=max(due.balance_cents, 0), tone=tone)


def deadlines_of(due: AmountDue, *, autopay_will_pay: bool) -> Deadlines:
    coming = due.forecast.coming
    if due.restore_cents is not None and not due.is_prepay:
        serious = [action for action in coming if _is_avoided_by_restoring(action, due)]
        return Deadlines(serious, [], _may_grow(serious))
    if autopay_will_pay and not due.is_behind:
        return Deadlines([], coming)
    near = [due.forecast.first, due.threat]
    if due.is_behind:
        near.append(due.forecast.loss_for_bills)
    in_sight = [action for action in coming if action in near]
    on_the_card = None if due.is_prepay else due.threat
    shown = [action for action in in_sight if action != on_the_card]
    return Deadlines(shown, [action for action in coming if action not in near], _may_grow(in_sight))


def _is_avoided_by_restoring(action: UpcomingAction, due: AmountDue) -> bool:
    """A plan's down payment restores service, and has a date that is much sooner than any other."""
    if action.kind == UpcomingKind.PLAN_END:
        return action.pay_cents <= due.first_cents
    return action.ends_service


def _may_grow(actions: list[UpcomingAction]) -> bool:
    return any(action.may_grow and not action.bills_to_come for action in actions)
