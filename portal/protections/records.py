"""Finding protections, and what all kinds do to start and to end. A writer holds the account's lock."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, time

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.accounts.enums import HoldKind
from portal.accounts.tables import Account, Hold
from portal.core.calendar import MICROSECOND
from portal.core.errors import NotFound
from portal.district.instance import Step
from portal.protections.enums import Outcome, ProtectionKind
from portal.protections.tables import Protection


def open_protections(
    step: Step, account_ids: Iterable[int], kind: ProtectionKind | None = None
) -> Sequence[Protection]:
    """List those that have not been marked as ended, oldest first."""
    query = select(Protection).where(Protection.account_id.in_(account_ids), Protection.ended_at.is_(None))
    if kind:
        query = query.where(Protection.kind == kind)
    return step.db.scalars(query.order_by(Protection.id)).all()


def protections_on(step: Step, account_id: int, kind: ProtectionKind) -> Sequence[Protection]:
    """List the account's protections of one kind, ended ones too, oldest first."""
    query = select(Protection).filter_by(account_id=account_id, kind=kind)
    return step.db.scalars(query.order_by(Protection.id)).all()


def protection_or_404(step: Step, account_id: int, protection_id: int) -> Protection:
    protection = step.db.get(Protection, protection_id, populate_existing=True)
    if protection is None or protection.account_id != account_id:
        raise NotFound("There is no such protection.")
    return protection


def find_protection(step: Step, key: str) -> Protection | None:
    return step.db.scalar(select(Protection).filter_by(key=key))


def save(step: Step, protection: Protection) -> None:
    protection.author = step.author
    step.db.add(protection)
    step.db.flush()
    protection.account.schedule_rules_from(protection.starts_at)


def build_hold(
    step: Step,
    account: Account,
    kind: HoldKind,
    starts_at: datetime,
    last_day: date,
    *,
    restores_service: bool,
) -> Hold:
    ends_at = step.calendar.at(last_day, time.max)
    return Hold(
        account_id=account.id,
        kind=kind,
        starts_at=starts_at,
        ends_at=ends_at,
        planned_end=ends_at,
        stops_fees=False,
        restores_service=restores_service,
        reason=kind.label,
        author=step.author,
    )


def end_its_hold(step: Step, protection: Protection) -> None:
    if hold := protection.hold:
        hold.ends_at = min(hold.ends_at, step.now - MICROSECOND)
        protection.account.schedule_rules_from(step.now)


def mark_ended(step: Step, protection: Protection, outcome: Outcome, reason: str = "") -> None:
    protection.ended_at = step.now
    protection.outcome = outcome
    audit.record(
        step,
        protection.account_id,
        AuditType.PROTECTION_ENDED,
        kind=protection.kind,
        outcome=outcome,
        reason=reason,
    )
