"""The bills that are not posted yet, and that must be paid too before a cutoff.

A forecast can only add up what is on the books. Where a cutoff is far enough off, as after a rollover, its
amount alone would be a false promise, so it names the bills that it lacks.
"""

from datetime import date, datetime, timedelta

from portal.core.calendar import add_months, next_day_of_month
from portal.delinquency.case import CollectionsCase
from portal.delinquency.cutoffs import cents_to_avoid_cutoff
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.values import UnpostedEntry
from portal.policy.enums import Cycle

_HALF_A_MONTH = timedelta(days=15)  # A run this much before or after its day is still that day's.
_MORE_THAN_ANY_LEAST_DEBT_CENTS = 10**9


def bills_to_come(case: CollectionsCase, cutoff_at: datetime) -> tuple[date, ...]:
    """Return the usual day of each such bill, earliest first."""
    days = []
    day = next_bill_day(case)
    while _would_bring_cutoff(case, max(day, case.today), cutoff_at):
        days.append(day)
        day = add_months(day, _cycle_of(case).months, case.policy.billing.bill_day)
    return tuple(days)


def next_bill_day(case: CollectionsCase) -> date:
    """Return the usual day of the account's next bill. It is in the past if that bill is a little late."""
    bill_day = case.policy.billing.bill_day
    billed_at = [entry.effective_at for entry in case.entries if entry.kind == EntryKind.BILL]
    if billed_at:
        earliest = add_months(case.calendar.day_of(max(billed_at)), _cycle_of(case).months) - _HALF_A_MONTH
    else:
        earliest = case.calendar.day_of(case.account.created_at)
    return next_day_of_month(max(earliest, case.today - _HALF_A_MONTH), bill_day)


def _cycle_of(case: CollectionsCase) -> Cycle:
    cycles = case.policy.billing.cycles
    chosen = (case.account.attributes or {}).get("cycle")
    return next((cycle for cycle in cycles if cycle == chosen), cycles[0])


def _would_bring_cutoff(case: CollectionsCase, billed_on: date, cutoff_at: datetime) -> bool:
    """Ask the cutoff rule itself about an account that owes nothing but a bill of that day."""
    rule = case.policy.delinquency.cutoff
    billed_at = case.calendar.at(billed_on)
    if rule is None or billed_at > cutoff_at:
        return False
    due_on = case.policy.due_date(billed_on)
    bill = UnpostedEntry(EntryKind.BILL, Cause.BILL_RUN, _MORE_THAN_ANY_LEAST_DEBT_CENTS, billed_at, due_on)
    return cents_to_avoid_cutoff(case.what_if([bill], []), rule, cutoff_at, cutoff_at) > 0
