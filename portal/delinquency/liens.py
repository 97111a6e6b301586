"""Liens that staff have filed with the county. The portal keeps the record; it files nothing."""

from collections.abc import Sequence

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.accounts.enums import AccountStatus
from portal.accounts.tables import Account
from portal.core.errors import InvalidValue, PortalError
from portal.core.money import dollars
from portal.delinquency.actions import SERVICE_FEES
from portal.delinquency.tables import Lien
from portal.district.instance import Step
from portal.language.phrases import phrase
from portal.ledger.balances import balance_of, open_items_of
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.posting import Origin, post_charge
from portal.messaging.alerts import notify
from portal.messaging.enums import Paper, Topic
from portal.messaging.values import NewAlert, Notification
from portal.policy.enums import LienTrigger


def liens_on(step: Step, account_id: int) -> Sequence[Lien]:
    """Return the account's liens, released ones too, newest first."""
    return step.db.scalars(select(Lien).where(Lien.account_id == account_id).order_by(Lien.id.desc())).all()


def unreleased_liens_on(step: Step, account_id: int) -> list[Lien]:
    return [lien for lien in liens_on(step, account_id) if not lien.released_on]


def why_no_lien(step: Step, account: Account) -> str:
    """Say, for staff, why a lien cannot be recorded. It is empty if one can."""
    rule = step.policy.delinquency.liens
    if rule is None:
        return "The district's policy has no liens."
    if unreleased_liens_on(step, account.id):
        return "A lien is already recorded."
    if rule.once == LienTrigger.FORFEITED and account.status != AccountStatus.FORFEITED:
        return "A lien can be recorded only once the membership is forfeited."
    if not open_items_of(step, account.id).overdue(step.policy, step.now):
        return "Nothing is overdue."
    return ""


def record_lien(step: Step, account: Account, reference: str, costs_cents: int) -> Lien:
    """Record a lien for the whole balance and the collection costs. The caller holds the account's lock."""
    if refusal := why_no_lien(step, account):
        raise PortalError(refusal)
    if costs_cents < 0:
        raise InvalidValue("cannot be negative", "costs")
    cents = balance_of(step, account.id) + costs_cents
    lien = Lien(account_id=account.id, amount_cents=cents, reference=reference, recorded_on=step.today)
    step.db.add(lien)
    step.db.flush()
    if costs_cents:
        origin = Origin(f"lien:{lien.id}", Cause.LIEN, lien.id)
        description = phrase("Collection costs for a lien")
        post_charge(step, account.id, origin, EntryKind.FEE, description, costs_cents, SERVICE_FEES)
    audit.record(step, account.id, AuditType.LIEN_RECORDED, cents=cents, reference=reference)
    _notify_owners(step, account, lien)
    return lien


def release_lien(step: Step, account: Account, reason: str) -> None:
    """Mark the account's lien as released, if it has one. The caller holds the account's lock."""
    for lien in unreleased_liens_on(step, account.id):
        lien.released_on = step.today
        audit.record(step, account.id, AuditType.LIEN_RELEASED, reference=lien.reference, reason=reason)


def _notify_owners(step: Step, account: Account, lien: Lien) -> None:
    text = phrase(
        "The district has recorded a lien for %(amount)s on your property, for unpaid bills.",
        amount=dollars(lien.amount_cents),
    )
    alert = NewAlert(
        key=f"lien:{lien.id}",
        topic=Topic.LIEN,
        subject=phrase("Notice of lien"),
        text=text,
        paper=Paper.ALWAYS,
    )
    owners = [occupancy for occupancy in account.occupants(step.today) if occupancy.is_owner]
    notify(step, [Notification(account, alert, owners)])
