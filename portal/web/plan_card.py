"""An account's payment plan, as the dashboard and the office show it."""

from dataclasses import dataclass
from datetime import date

from portal.language.phrases import Phrase
from portal.ledger.plans import running_plan
from portal.policy.describe_plans import missed_installment_terms
from portal.requests.plan_offers import stages_of
from portal.requests.values import Stage
from portal.servicing.payment_plans import ending_rule_of
from portal.snapshots.account import AccountSnapshot
from portal.web.context import step


@dataclass(frozen=True)
class PlanCard:
    started_on: date
    left_cents: int
    installments_paid: int
    installment_count: int
    stages: list[Stage]  # Every payment, with how it stands.
    if_missed: Phrase


def plan_card(snapshot: AccountSnapshot) -> PlanCard | None:
    """A payment that is processing counts as made, as it does in the amount due."""
    plan = running_plan(snapshot.entries, snapshot.open_items_once_cleared)
    if plan is None:
        return None
    ending = ending_rule_of(step(), plan)
    return PlanCard(
        started_on=step().calendar.day_of(plan.parts[0].effective_at),
        left_cents=plan.left_cents,
        installments_paid=len([part for part in plan.installments if not plan.unpaid_of(part)]),
        installment_count=len(plan.installments),
        stages=stages_of(plan, step().policy, step().now),
        if_missed=missed_installment_terms(ending.ends_after_days, ending.notice_days),
    )
