"""Starts and ends payment plans, whoever asks: a member, the office or an import.

The caller holds the account's lock, and applies its rules afterward. `ledger.plans` says what a plan is.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from typing import NamedTuple

from portal.accounts.tables import Account
from portal.core.errors import InvalidValue, PortalError
from portal.core.money import dollars
from portal.delinquency.plan_rules import PLAN_ENDED, day_the_rest_is_due
from portal.delinquency.tables import PlanTerms
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.language.phrases import Phrase, phrase
from portal.ledger import books
from portal.ledger.allocation import OpenCharge
from portal.ledger.enums import EntryKind
from portal.ledger.plans import (
    MOST_MONTHS,
    PaymentPlan,
    PlanPayment,
    Schedule,
    first_due_date,
    monthly_from,
    parts_of,
    running_plan,
)
from portal.ledger.posting import Origin, build_entry, find_entry, post
from portal.ledger.tables import Entry
from portal.policy import requests as settings
from portal.snapshots.loading import load_snapshot


class EndingRule(NamedTuple):
    """`PlanTerms` explains the fields."""

    ends_after_days: int | None
    notice_days: int


def plan_settings(requests: settings.Requests) -> settings.PaymentPlan:
    """Return the district's figures or, where members cannot ask for a plan, the defaults."""
    return requests.payment_plan or settings.PaymentPlan()


def debt_of(charges: list[OpenCharge]) -> dict[int, int]:
    """Give what is unpaid of these charges by their ids. A fine keeps its own deadline, and is left out."""
    return {
        charge.entry.id: charge.unpaid_cents for charge in charges if charge.entry.id and not charge.is_fine
    }


def start_plan(
    step: Step,
    account: Account,
    origin: Origin,
    debt: Mapping[int, int],
    schedule: Schedule,
    ending: EndingRule | None = None,
    as_of: datetime | None = None,
) -> None:
    """Take the debt off its charges, and put it back with the schedule's dates.

    `debt` has the cents to take from each charge, by its id. Each plan of an account needs an origin with a
    cause of its own. A plan that counts from an earlier moment takes in whatever has been paid since.
    """
    assert sum(debt.values()) == schedule.total_cents > 0
    assert ending or not schedule.down_payment  # Its rule is what ends a plan that never gets one.
    as_of = as_of or step.now

    def entry_for(purpose: str, kind: EntryKind, description: Phrase, cents: int, working: Phrase) -> Entry:
        return build_entry(
            step,
            account.id,
            replace(origin, key=f"{origin.key}:{purpose}"),
            kind,
            description,
            {books.INSTALLMENTS: -cents},
            working=working,
            effective_at=as_of,
        )

    def post_part(purpose: str, kind: EntryKind, description: Phrase, part: PlanPayment) -> Entry:
        working = phrase("due %(date)s", date=long_date(part.due_on))
        entry = entry_for(purpose, kind, description, part.cents, working)
        entry.due_on = part.due_on
        return post(step, entry)

    for charge_id, cents in debt.items():
        charge = step.db.get_one(Entry, charge_id)
        description = phrase("Moved to a payment plan")
        moved = entry_for(
            f"moved:{charge_id}", EntryKind.ARRANGEMENT, description, -cents, charge.description
        )
        moved.settles_id = charge_id
        post(step, moved)
    if schedule.down_payment:
        post_part("down", EntryKind.DOWN_PAYMENT, phrase("Down payment"), schedule.down_payment)
    count = len(schedule.installments)
    installments = []
    for number, part in enumerate(schedule.installments, 1):
        description = phrase("Installment %(number)s of %(count)s", number=number, count=count)
        installments.append(post_part(f"part:{number}", EntryKind.INSTALLMENT, description, part))
    if ending:
        step.db.merge(PlanTerms(plan_id=installments[0].id, account_id=account.id, **ending._asdict()))
    account.schedule_rules_from(as_of)


def start_monthly_plan(
    step: Step, account: Account, origin: Origin, monthly_cents: int, first_due_on: date | None = None
) -> None:
    """Put what is past due on a plan of so much a month, if anything is. A missed one is only overdue.

    By default, the first installment is due when a bill dated today would be.
    """
    if find_entry(step, f"{origin.key}:part:1"):
        return
    snapshot = load_snapshot(step, account)
    if running_plan(snapshot.entries, snapshot.open_items):
        raise PortalError("The account already has a payment plan.")
    debt = debt_of(snapshot.open_items.overdue(step.policy, step.now))
    if not debt:
        return
    parts = monthly_parts(sum(debt.values()), monthly_cents, "monthly_installment")
    first_due_on = first_due_on or first_due_date(step.policy, step.today)
    start_plan(step, account, origin, debt, Schedule(monthly_from(step.policy, first_due_on, parts)))


def monthly_parts(cents: int, monthly_cents: int, field: str) -> list[int]:
    least_cents = -(-cents // MOST_MONTHS)
    if monthly_cents < least_cents:
        raise InvalidValue(f"must be at least {dollars(least_cents)}, to end in {MOST_MONTHS} months", field)
    return parts_of(cents, monthly_cents)


def ending_rule_of(step: Step, plan: PaymentPlan) -> EndingRule:
    if terms := step.db.get(PlanTerms, plan.id):
        return EndingRule(terms.ends_after_days, terms.notice_days)
    return EndingRule(None, plan_settings(step.policy.requests).notice_days)


def rest_due_if_ended(step: Step, account: Account, plan: PaymentPlan) -> date:
    notice_days = ending_rule_of(step, plan).notice_days
    return day_the_rest_is_due(account.status, step.today, notice_days)


def end_plan(step: Step, account: Account, plan: PaymentPlan, origin: Origin) -> None:
    """End it before its time. The rest falls due, after the days of notice that were agreed."""
    due_on = rest_due_if_ended(step, account, plan)
    end = build_entry(step, account.id, origin, EntryKind.PLAN_END, PLAN_ENDED, {}, due_on=due_on)
    end.settles_id = plan.id
    post(step, end)
    account.schedule_rules_from(step.now)
