"""How protections end, by themselves or by staff, with word to the member. The caller holds the locks."""

from collections.abc import Sequence
from datetime import datetime
from typing import assert_never

from portal.core.calendar import DAY
from portal.district.instance import Step
from portal.language.phrases import Phrase, phrase, sentences
from portal.protections import bankruptcy
from portal.protections.enums import Outcome, ProtectionKind
from portal.protections.notifications import notify_of_coming_end, notify_of_end
from portal.protections.pledges import end_pledge
from portal.protections.records import end_its_hold, mark_ended
from portal.protections.set_aside import when_due
from portal.protections.tables import Protection


def end_protection(step: Step, protection: Protection, outcome: Outcome, reason: str = "") -> None:
    """End it in any way but a renewal or a pledge's payment."""
    notify_of_end(step, protection, _end(step, protection, outcome, reason))


def end_those_that_are_over(step: Step, protections: Sequence[Protection]) -> None:
    if step.waits_for_manager:  # The clock may be wrong, or a renewal or a payment may be missing.
        return
    for protection in protections:
        if protection.ended_at or protection.lasts_through(step.today):
            continue
        has_run_out = protection.last_day is not None and protection.last_day < step.today
        end_protection(step, protection, Outcome.RAN_OUT if has_run_out else Outcome.MOVED_OUT)


def remind_and_schedule(step: Step, protections: Sequence[Protection]) -> None:
    """Warn of those that end soon, and have the worker come back in time. Call it after the other rules."""
    if step.waits_for_manager:
        return
    for protection in protections:
        if protection.ended_at or protection.last_day is None:
            continue
        moments = [step.calendar.at(protection.last_day + DAY)]
        remind_at = _reminder_time(step, protection)
        if remind_at > step.now:
            moments.append(remind_at)
        elif remind_at > protection.starts_at:
            notify_of_coming_end(step, protection)
        account = protection.account
        if account.rules_due_at:
            moments.append(account.rules_due_at)
        account.rules_due_at = min(moments)


def _reminder_time(step: Step, protection: Protection) -> datetime:
    assert protection.last_day is not None
    day = protection.last_day - DAY * step.policy.protections.reminder_days
    if protection.expected_on:  # Nothing is amiss until the money is late.
        day = min(max(day, protection.expected_on + DAY), protection.last_day)
    return step.calendar.at(day, step.policy.alerts.reminder_time)


def _end(step: Step, protection: Protection, outcome: Outcome, reason: str) -> Phrase:
    match protection.kind:
        case ProtectionKind.MEDICAL:
            end_its_hold(step, protection)
            mark_ended(step, protection, outcome, reason)
            return phrase(
                "Your medical certificate has ended. "
                "If you are behind, we will warn you again before any shut-off."
            )
        case ProtectionKind.PLEDGE:
            owed_again = end_pledge(step, protection, outcome, reason)
            news = phrase("The pledge from %(agency)s has ended unpaid.", agency=protection.reference)
            return sentences(news, when_due(owed_again))
        case ProtectionKind.BANKRUPTCY:
            if outcome == Outcome.DISCHARGED:
                return bankruptcy.discharge(step, protection, reason)
            return bankruptcy.dismiss(step, protection, outcome, reason)
        case ProtectionKind.LATER_DUE_DATE:
            mark_ended(step, protection, outcome, reason)
            return phrase("Your later due date has ended. New bills are due on the usual day.")
        case _:
            assert_never(protection.kind)
