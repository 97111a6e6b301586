"""Who did what, and when. The database refuses changes to these rows."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from string import Formatter
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import lazyload

from portal.accounts.audit_types import AuditType
from portal.accounts.tables import Account, AuditEvent
from portal.core.contacts import show_phone
from portal.core.money import dollars
from portal.core.wording import count, number
from portal.district.instance import Step
from portal.language.dates import long_date, month_and_year
from portal.language.phrases import Phrase, Words, lowercase

Value = Words | int | Decimal | date | None


def record(step: Step, account_id: int | None, event_type: AuditType, /, **values: Value) -> None:
    """Add an event to the trail. `values` fill in the type's wording, and are kept beside it."""
    step.db.add(
        AuditEvent(
            account_id=account_id,
            at=step.now,
            author=step.author,
            type=event_type,
            values={name: _as_json(value) for name, value in values.items()},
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


def _as_json(value: Value) -> object:
    if isinstance(value, Phrase):
        return value.data
    return value if value is None or isinstance(value, int) else str(value)


class _Wording(Formatter):
    """Knows the ways to show a value that `AuditType` lists."""

    def format_field(self, value: Any, format_spec: str) -> str:
        style, _, if_blank = format_spec.partition("|")
        if value is None or not str(value):
            return if_blank
        return str(_STYLES[style](value))


_STYLES: dict[str, Callable[[Any], object]] = {
    "": str,
    "dollars": dollars,
    "number": number,
    "date": long_date,
    "month": month_and_year,
    "phone": show_phone,
    "bills": lambda how_many: count(how_many, "bill"),
    "letters": lambda how_many: count(how_many, "letter"),
    "label": lambda member: member.label,
    "lowercase label": lambda member: lowercase(member.label),
    "name": lambda name: name.replace("_", " "),
    "remark": lambda note: f": {note}",
    "spaced": lambda words: f" {words}",
}
