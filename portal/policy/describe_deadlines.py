"""The rules that the calendar drives, in plain words."""

from collections.abc import Iterator
from datetime import time

from portal.core.calendar import MonthlyDay
from portal.core.money import dollars
from portal.core.wording import count, number
from portal.language.dates import clock_time, ordinal
from portal.language.phrases import alternatives, series
from portal.policy.delinquency import Cutoff
from portal.policy.model import Policy


def late_terms(policy: Policy) -> Iterator[str]:
    rules = policy.delinquency
    if late := rules.late_fee:
        size = f"{number(late.percent, 4)}% of what is unpaid" if late.percent else dollars(late.amount or 0)
        if late.day and late.time is not None:
            yield f"{late.label}: {size} each month, if anything is overdue {_when(late.day, late.time)}."
        else:
            yield f"{late.label}: {size}, once for each bill that misses its due date."
    if arrears := rules.arrears_fee:
        yield (
            f"{arrears.label}: {dollars(arrears.amount)}, once, for an account that is "
            f"{count(arrears.cycles_behind, 'bill')} behind {_when(arrears.day, arrears.time)}."
        )
    if rules.cutoff:
        yield from _cutoff(policy, rules.cutoff)
    if loss := rules.forfeiture:
        fee = f" plus {dollars(loss.reinstatement_fee)}" if loss.reinstatement_fee else ""
        yield (
            f"At {loss.pull_after_days} days late the meter is removed. "
            f"For {loss.reinstate_within_days} more "
            f"days, the whole balance{fee} brings it back. Then the membership is forfeited."
        )
    if interest := rules.interest:
        yield (
            "Overdue bills, but not fees, bear simple interest of "
            f"{number(interest.percent_a_year, 4)}% a year."
        )
    if rules.liens:
        debt = (
            "An overdue debt" if rules.liens.once == "overdue" else "What is owed on a forfeited membership"
        )
        yield f"{debt} may be recorded as a lien on the property."


def _cutoff(policy: Policy, cutoff: Cutoff) -> Iterator[str]:
    debt = f"{cutoff.days_delinquent} or more days late" if cutoff.days_delinquent else "overdue"
    if cutoff.notice_day:
        yield (
            f"Anything {debt} {_when(cutoff.notice_day, cutoff.time)} "
            "brings a notice, and service is shut off "
            f"{count(cutoff.notice_days, 'day')} later."
        )
    elif cutoff.day:
        notice = f", after {cutoff.notice_days} days' notice" if cutoff.notice_days else ""
        yield f"Service is shut off if anything is {debt} {_when(cutoff.day, cutoff.time)}{notice}."
    if cutoff.includes_current_bill:
        yield "After a notice, the current bill must be paid too."
    for fee in cutoff.fees:
        others = [
            f"{policy.classes[key].name.lower()} {dollars(cents)}" for key, cents in fee.by_class.items()
        ]
        yield f"{fee.label}: {dollars(fee.amount)} at shut-off{f' ({series(others)})' if others else ''}."
    owed = "everything overdue" if cutoff.restored_by == "overdue" else "the whole balance"
    yield (
        f"Paying {owed}{f' plus {dollars(cutoff.reconnect_fee)}' if cutoff.reconnect_fee else ''} "
        "restores service."
    )


def prepay_terms(policy: Policy) -> Iterator[str]:
    if (rules := policy.prepay) is None:
        return
    yield "Usage is charged as reads arrive, and monthly charges a day at a time. There is no monthly bill."
    yield (
        f"With {dollars(rules.low_balance)} of credit or less, you get an alert "
        f"each day at {clock_time(rules.alert_time)}."
    )
    yield (
        f"With no credit at {clock_time(rules.alert_time)} on a business day, service is disconnected at "
        f"{clock_time(rules.disconnect_time)}."
    )
    credit = dollars(rules.reconnect_credit)
    yield (
        f"Within {count(rules.automatic_within_hours, 'hour')}, "
        f"reaching {credit} of credit reconnects it, for a "
        f"fee of {dollars(rules.reconnect_fee)}. Later, staff reconnect it for "
        f"{dollars(rules.late_reconnect_fee)}, and {credit} must remain."
    )
    if rules.least_payment:
        yield f"The least payment is {dollars(rules.least_payment)}."
    if rules.arrangement_percent:
        yield (
            f"With an arrangement, {number(rules.arrangement_percent, 4)}% "
            "of each payment goes to the old debt."
        )
    if rules.returned_fee:
        yield f"A returned payment is taken back at once, with a fee of {dollars(rules.returned_fee)}."


def alert_terms(policy: Policy) -> Iterator[str]:
    rules = policy.alerts
    if policy.billing.due_day:
        yield f"A reminder goes out {count(rules.due_soon_days, 'day')} before an unpaid bill is due."
    yield f"A past-due reminder goes out {count(rules.past_due_days, 'day')} after the due date."
    if policy.delinquency.cutoff:
        days = series(str(each) for each in sorted(set(rules.cutoff_warning_days), reverse=True))
        yield f"Warnings go out {days} day{'' if days == '1' else 's'} before a shut-off."
    if high := rules.high_usage:
        margins = [f"{number(amount)} {unit}" for unit, amount in high.at_least_more.items()]
        margin = f", and at least {alternatives(margins)} more" if margins else ""
        yield f"You get an alert when a read is {number(high.times_baseline)} times your usual{margin}."
    yield (
        f"Texts and calls wait from {clock_time(rules.quiet_from)} to {clock_time(rules.quiet_until)}, "
        "except in an emergency."
    )


def _when(day: MonthlyDay, wall_time: time) -> str:
    named = ordinal(day) if isinstance(day, int) else f"month's {day}"
    return f"at {clock_time(wall_time)} on the {named}"
