"""A sample account that can also have a payment plan, a fine, or a hold on one bill."""

from dataclasses import replace
from datetime import date, time

from portal.accounts.enums import ShutoffCause
from portal.core.money import plain_dollars
from portal.core.parsing import parse_cents
from portal.delinquency.conditions import conditions_that_ended_service
from portal.delinquency.tables import PlanTerms, ServiceCondition
from portal.ledger.allocation import allocate_payments
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.plans import equal_parts, monthly_from
from tests.support.collections import SampleAccount


class AccountWithTerms(SampleAccount):
    def __init__(self, *policy, **options):
        super().__init__(*policy, **options)
        self.bill_holds, self.conditions, self.plan_terms = [], [], {}

    def plan(self, when, months, first_due, *, down="0", down_by=None, ends_after_days=None):
        """Takes in all that is owed. The rest is due ten days after it ends."""
        moment = self.run_to(when).at(when)
        owed = allocate_payments(self.entries)
        for charge in owed.charges:
            self._post(EntryKind.ARRANGEMENT, -charge.unpaid_cents, moment, settles_id=charge.entry.id)
        if down_by:
            self._post(EntryKind.DOWN_PAYMENT, parse_cents(down), moment, due_on=date.fromisoformat(down_by))
        plan_id = len(self.entries) + 1
        parts = equal_parts(owed.balance_cents - parse_cents(down), months)
        for due_on, cents in monthly_from(self.policy, date.fromisoformat(first_due), parts):
            self._post(EntryKind.INSTALLMENT, cents, moment, due_on=due_on)
        self.plan_terms[plan_id] = PlanTerms(plan_id=plan_id, ends_after_days=ends_after_days, notice_days=10)
        return self.run_to(when)

    def fine(self, when, amount, last_day, reconnect_fee="0"):
        moment = self.run_to(when).at(when)
        number = len(self.conditions) + 1
        due_on = date.fromisoformat(last_day)
        fine = self._post(EntryKind.CHARGE, parse_cents(amount), moment, due_on=due_on, cause_id=number)
        self.entries[-1] = fine._replace(cause=Cause.REQUEST)
        condition = ServiceCondition(
            id=number,
            cause=ShutoffCause.VIOLATION,
            request_id=number,
            set_at=moment,
            deadline=self.policy.calendar.at(due_on, time.max),
            reconnect_fee_cents=parse_cents(reconnect_fee),
        )
        self.conditions.append(condition)
        return self.run_to(when)

    def hold_bill(self, bill, start, last_day):
        self.hold(start, last_day, is_provisional=True)
        self.bill_holds.append(self.holds.pop())
        self.bill_holds[-1].only_entry_id = bill.id
        return self.bill_holds[-1]

    @property
    def is_off_for_a_fine(self):
        return bool(self.account.shutoffs)

    @property
    def restore(self):
        return plain_dollars(self.forecast().restore_cents)

    def _post(self, kind, cents, moment, **fields):
        if kind == EntryKind.PLAN_END:
            fields["settles_id"] = max(self.plan_terms)
        return super()._post(kind, cents, moment, **fields)

    def _history(self):
        history = super()._history()
        snapshot = replace(history.snapshot, bill_holds=self.bill_holds)
        return replace(history, snapshot=snapshot, conditions=self.conditions, plan_terms=self.plan_terms)

    def _run(self, now):
        super()._run(now)
        ended = conditions_that_ended_service(self.conditions, self.actions)
        self.account.shutoffs = {condition.cause: "Off" for condition in ended}
        return self
