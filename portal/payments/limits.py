"""Cash only, and no cards. Both are worked out from the returns, so a dispute that is won lifts its limit."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.lookup import lock_account
from portal.core.calendar import DAY, add_months
from portal.core.errors import PortalError
from portal.core.wording import count
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.ledger.balances import entries_of
from portal.payments.tables import PaymentReversal
from portal.policy.describe_payments import accepted_funds
from portal.policy.payments import CashOnly


class MethodBarred(PortalError):
    pass


@dataclass(frozen=True)
class Limit:
    kind: str  # cash_only or no_card
    ends_on: date  # The first day without it.
    words: str
    accepted: Sequence[str] = ()

    def bars(self, method: str) -> bool:
        return method == "card" if self.kind == "no_card" else method not in self.accepted


def limits_on(step: Step, account_id: int, moment: datetime | None = None) -> list[Limit]:
    """Now, or on the day when a payment that is keyed later was received."""
    rules, moment = step.policy.payments, moment or step.now
    months = rules.card.barred_months_after_fraud if rules.card else 0
    if not (rules.cash_only or months):
        return []
    strikes = [
        each
        for each in _strikes(step, account_id)
        if step.calendar.day_of(each.created_at) <= step.calendar.day_of(moment)
    ]
    returns, limits = [each for each in strikes if each.kind == "return"], []
    if rules.cash_only and returns and (limit := _cash_only(step, rules.cash_only, returns)):
        limits.append(limit)
    if months and (frauds := [each for each in strikes if each.is_fraud]):
        ends_on = add_months(step.calendar.day_of(frauds[-1].created_at), months)
        words = (
            f"Cards cannot be used on this account until {long_date(ends_on)}, "
            "because a payment was reported as fraud."
        )
        limits.append(Limit("no_card", ends_on, words))
    return [each for each in limits if step.calendar.day_of(moment) < each.ends_on]


def why_barred(step: Step, account_id: int, method: str, moment: datetime | None = None) -> str:
    return next((each.words for each in limits_on(step, account_id, moment) if each.bars(method)), "")


def check_allowed(step: Step, account_id: int, method: str, moment: datetime | None = None) -> None:
    if words := why_barred(step, account_id, method, moment):
        raise MethodBarred(words)


def lift_limits(step: Step, account_id: int, reason: str) -> None:
    """The returns so far stop counting, toward this limit and any later one."""
    lock_account(step, account_id)
    if limits_on(step, account_id):
        for each in _strikes(step, account_id):
            each.is_forgiven = True
        audit.record(step, account_id, f"Lifted the limits on ways to pay: {reason}")


def _strikes(step: Step, account_id: int) -> Sequence[PaymentReversal]:
    if step.has_none(PaymentReversal, account_id):
        return []
    query = select(PaymentReversal).where(
        PaymentReversal.account_id == account_id,
        (PaymentReversal.kind == "return") | PaymentReversal.is_fraud,
        PaymentReversal.restored_cents < PaymentReversal.amount_cents + PaymentReversal.fee_cents,
        ~PaymentReversal.is_forgiven,
    )
    return step.db.scalars(query.order_by(PaymentReversal.created_at, PaymentReversal.id)).all()


def _cash_only(step: Step, rules: CashOnly, returns: Sequence[PaymentReversal]) -> Limit | None:
    entries = entries_of(step, returns[0].account_id)
    slips = {each.reverses_id for each in entries if not each.is_return}
    slips |= set(
        step.db.scalars(
            select(PaymentReversal.payment_id).filter_by(account_id=returns[0].account_id, kind="lapse")
        )
    )
    payments = [each.id for each in entries if each.kind == "payment" and each.id not in slips]
    days: dict[int | None, date] = {}
    ends_on, cause = date.min, ""
    for each in returns:
        day = days[each.payment_id] = step.calendar.day_of(each.created_at)
        marks = "".join("!" if one == each.payment_id else "x" if one in days else " " for one in payments)
        in_a_row = max((len(run) for run in marks.split() if "!" in run), default=1)
        in_the_year = sum(other.year == day.year for other in days.values())
        if rules.returns_in_a_row and in_a_row >= rules.returns_in_a_row:
            cause = f"{count(in_a_row, 'payment')} in a row came back unpaid"
        elif rules.returns_in_a_year and in_the_year >= rules.returns_in_a_year:
            cause = f"{count(in_the_year, 'payment')} came back unpaid in {day.year}"
        elif day >= ends_on:
            continue
        ends_on = add_months(day, rules.months)
    if not cause:
        return None
    words = (
        f"This account must pay by {accepted_funds(rules)} through "
        f"{long_date(ends_on - DAY)}, because {cause}."
    )
    return Limit("cash_only", ends_on, words, ["cash", *rules.also_accepts])
