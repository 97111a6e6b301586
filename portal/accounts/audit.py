"""Who did what, and when. The database refuses changes to these rows."""

from collections.abc import Sequence
from datetime import date
from string import Formatter
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import lazyload

from portal.accounts.audit_types import AuditType
from portal.accounts.tables import Account, AuditEvent
from portal.core.money import dollars
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.language.phrases import Words


def _remark(note: Words) -> str:
    return f": {note}" if note else ""


class _Wording(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        show = {"dollars": dollars, "date": long_date, "remark": _remark, "": str}[format_spec]
        return str(show(value))  # type: ignore[operator]


def record(
    step: Step, account_id: int | None, event_type: AuditType, /, **values: Words | int | date
) -> None:
    """Add an event to the trail. `values` fill in the type's wording, and are kept beside it."""
    step.db.add(
        AuditEvent(
            account_id=account_id,
            at=step.now,
            author=step.author,
            type=event_type,
            values={name: value if isinstance(value, int) else str(value) for name, value in values.items()},
            summary=_Wording().format(event_type.wording, **values).strip(),
        )
    )


def search_events(
    step: Step, author: str, before_id: int | None, limit: int
) -> list[tuple[AuditEvent, Account | None]]:
    """Return a page of the whole trail, newest first, for the authors whose address has this text in it."""
    query = (
        select(AuditEvent, Account)
        .outerjoin(Account)
        .where(AuditEvent.author.icontains(author, autoescape=True))
        .options(lazyload(Account.premises))  # Its inner join would drop events with no account.
        .order_by(AuditEvent.id.desc())
        .limit(limit)
    )
    if before_id:
        query = query.where(AuditEvent.id < before_id)
    return [(event, account) for event, account in step.db.execute(query)]


def events_of(step: Step, account_id: int) -> Sequence[AuditEvent]:
    """Return one account's events, newest first."""
    query = select(AuditEvent).where(AuditEvent.account_id == account_id).order_by(AuditEvent.id.desc())
    return step.db.scalars(query).all()
