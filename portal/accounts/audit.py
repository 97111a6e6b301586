"""Who did what, and when. The database refuses changes to these rows."""

from collections.abc import Sequence

from sqlalchemy import select

from portal.accounts.tables import AuditEvent
from portal.district.instance import Step


def record(step: Step, account_id: int | None, summary: str) -> None:
    step.db.add(AuditEvent(account_id=account_id, at=step.now, author=step.author, summary=summary))


def trail(step: Step, account_id: int) -> Sequence[AuditEvent]:
    query = select(AuditEvent).where(AuditEvent.account_id == account_id).order_by(AuditEvent.id.desc())
    return step.db.scalars(query).all()
