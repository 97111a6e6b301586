"""Who did what, and when. The database refuses changes to these rows."""

from collections.abc import Sequence

from sqlalchemy import select
from sqlalchemy.orm import lazyload

from portal.accounts.tables import Account, AuditEvent
from portal.district.instance import Step


def record(step: Step, account_id: int | None, summary: str) -> None:
    step.db.add(AuditEvent(account_id=account_id, at=step.now, author=step.author, summary=summary))


def whole_trail(
    step: Step, author: str, before_id: int | None, limit: int
) -> list[tuple[AuditEvent, Account | None]]:
    query = (
        select(AuditEvent, Account)
        .outerjoin(Account)
        .where(AuditEvent.author.icontains(author, autoescape=True))
    )
    query = query.options(lazyload(Account.premises))  # Its inner join would drop events with no account.
    query = query.where(AuditEvent.id < before_id) if before_id else query
    return [
        (event, account)
        for event, account in step.db.execute(query.order_by(AuditEvent.id.desc()).limit(limit))
    ]


def trail(step: Step, account_id: int) -> Sequence[AuditEvent]:
    query = select(AuditEvent).where(AuditEvent.account_id == account_id).order_by(AuditEvent.id.desc())
    return step.db.scalars(query).all()
