"""Liens that staff have filed with the county. The portal keeps the record; it files nothing."""

from collections.abc import Sequence

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.tables import Account
from portal.core.errors import InvalidValue, PortalError
from portal.core.money import dollars
from portal.delinquency.tables import Lien
from portal.district.instance import Step
from portal.ledger.balances import balance_of, open_items_of
from portal.ledger.posting import post_charge
from portal.messaging.alerts import Notification, notify
from portal.messaging.tables import Alert


def liens_on(step: Step, account_id: int) -> Sequence[Lien]:
    if step.has_none(Lien, account_id):
        return []
    return step.db.scalars(select(Lien).where(Lien.account_id == account_id).order_by(Lien.id.desc())).all()


def why_no_lien(step: Step, account: Account) -> str:
    """Empty if one may be recorded."""
    rule = step.policy.delinquency.liens
    if rule is None:
        return "The district's policy has no liens."
    if any(not lien.released_on for lien in liens_on(step, account.id)):
        return "A lien is already recorded."
    if rule.once == "forfeited" and account.status != "forfeited":
        return "A lien can be recorded only once the membership is forfeited."
    return "" if open_items_of(step, account.id).overdue(step.policy, step.now) else "Nothing is overdue."


def record_lien(step: Step, account: Account, reference: str, costs_cents: int) -> Lien:
    """For the whole balance, with the costs of collecting it. The caller holds the account's lock."""
    if refusal := why_no_lien(step, account):
        raise PortalError(refusal)
    if costs_cents < 0:
        raise InvalidValue("cannot be negative", "costs")
    cents = balance_of(step, account.id) + costs_cents
    step.db.add(
        lien := Lien(account_id=account.id, amount_cents=cents, reference=reference, recorded_on=step.today)
    )
    step.db.flush()
    if costs_cents:
        post_charge(
            step,
            account.id,
            f"lien:{lien.id}",
            "fee",
            "Collection costs for a lien",
            costs_cents,
            "service fees",
        )
    audit.record(step, account.id, f"Recorded a lien for {dollars(cents)} ({reference})")
    text = f"The district has recorded a lien for {dollars(cents)} on your property, for unpaid bills."
    alert = Alert(key=f"lien:{lien.id}", topic="lien", subject="Notice of lien", text=text, paper="always")
    notify(
        step,
        [
            Notification(
                account, alert, [each for each in account.occupants(step.today) if each.role == "owner"]
            )
        ],
    )
    return lien


def release_lien(step: Step, account: Account, reason: str) -> None:
    for lien in liens_on(step, account.id):
        if not lien.released_on:
            lien.released_on = step.today
            audit.record(step, account.id, f"Released the lien ({lien.reference}): {reason}")
