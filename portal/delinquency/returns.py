"""What a returned payment had held off: the late fee and the cutoff whose dates have passed since.

They count from the return, and concern only what was owed when the payment was made. Playing all the time
since without the payment would let one late chargeback put a penalty on every bill that was paid on time.
"""

from dataclasses import replace
from datetime import datetime

from portal.core.calendar import MICROSECOND
from portal.core.money import dollars
from portal.delinquency import cutoffs, fees
from portal.delinquency.case import CollectionsCase, Fee
from portal.language.dates import long_date
from portal.ledger.allocation import allocate_payments
from portal.ledger.tables import Entry


def after_any_change(case: CollectionsCase, moment: datetime) -> None:
    for reversal in [each for each in case.entries if each.is_return and each.effective_at == moment]:
        payment = next(each for each in case.entries if each.id == reversal.reverses_id)
        # In a sandbox, whose clock stands still, only the ids say what came first.
        known = [e for e in case.entries if e.effective_at < moment or (e.id and e.id <= reversal.id)]
        if case.policy.payments.returned_brings_late_fee:
            _late_fee(case, _as_if_unpaid(case, known, payment), payment, moment)
        if case.policy.payments.returned_brings_cutoff:
            _cutoff(case, known, payment, moment)


def _as_if_unpaid(case: CollectionsCase, known: list[Entry], payment: Entry) -> CollectionsCase:
    returned = {each.reverses_id for each in known if each.is_return}
    entries = [
        each
        for each in known
        if each.id not in returned
        and (each.amount_cents < 0 or each.reverses_id or each.effective_at <= payment.effective_at)
    ]
    return replace(case, entries=entries, actions=[], earlier={}, played_at={}, _standing=None)


def _late_fee(case: CollectionsCase, unpaid: CollectionsCase, payment: Entry, moment: datetime) -> None:
    rule, since = case.policy.delinquency.late_fee, payment.effective_at
    while (
        (turn := fees.late_fee(unpaid, since))
        and turn[0] < moment
        and not (unpaid.actions and rule and rule.day)
    ):
        turn[1](turn[0])
        since = turn[0] + MICROSECOND
    for missed in unpaid.actions:
        assert missed.entry is not None
        same = [each for each in case.actions if each.key.partition(":returned:")[0] == missed.key]
        charged = sum(each.entry.amount_cents for each in same if each.entry)
        words = f"{missed.entry.description}, as a payment was returned"
        words += f", less {dollars(charged)} charged before" if charged else ""
        fee = Fee("penalty", words, missed.entry.amount_cents - charged, "late fees")
        case.act(
            "late", f"{missed.key}:returned:{payment.id}", moment, missed.owed_cents, fee=fee, at_once=True
        )


def _cutoff(case: CollectionsCase, known: list[Entry], payment: Entry, moment: datetime) -> None:
    rule, since = case.policy.delinquency.cutoff, payment.effective_at
    was_cut_off_anyway = any(each.kind == "cutoff" and each.deadline >= since for each in case.actions)
    if rule is None or case.status != "active" or was_cut_off_anyway or case.is_held(moment):
        return
    unpaid = _as_if_unpaid(case, known, payment)
    while not unpaid.actions:
        turn = cutoffs.cutoff(unpaid, since)
        if turn is None or turn[0] >= moment:
            return
        turn[1](turn[0])
        since = turn[0] + MICROSECOND
    day = case.calendar.day_of(unpaid.actions[0].deadline)
    if owed := allocate_payments(known).cents_to_clear(
        lambda charge: bool(charge.due_on and charge.due_on <= day)
    ):
        why = f"the payment that met the {long_date(day)} deadline was returned"
        cutoffs.order_cutoff(case, rule, f"cutoff:returned:{payment.id}", moment, owed, why, at_once=True)
