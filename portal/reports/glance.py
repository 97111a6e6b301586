"""Fetches ahead what a dashboard needs of an account, in three queries.

Most accounts have no hold, lien, request and so on. One query finds which, and the services then skip theirs.
History comes as plain rows, which have the columns of the mapped classes at a tenth of the cost. So this is
only for a step that writes nothing and follows no relation from an entry, a bill or a period.
"""

from collections import namedtuple
from typing import Any

from sqlalchemy import ColumnElement, Integer, Text, bindparam, select

from portal.accounts.tables import Hold
from portal.billing.tables import Bill
from portal.core.database import unindexed
from portal.delinquency.tables import Action, Lien
from portal.district.instance import Step
from portal.fieldwork.tables import WorkOrder
from portal.ledger.tables import Entry, PendingPayment
from portal.messaging.tables import Alert, Notice
from portal.metering.tables import UsagePeriod
from portal.payments.online.attempts import IN_PROGRESS
from portal.payments.tables import Attempt, Autopay, PaymentReversal
from portal.requests.tables import Request

_ID, _EMAIL = bindparam("id", type_=Integer), bindparam("email", type_=Text)
_ONLY: dict[Any, list[ColumnElement[bool]]] = {
    Hold: [],
    Action: [],
    Lien: [],
    PendingPayment: [],
    Autopay: [],
    PaymentReversal: [],
    Request: [],
    Attempt: [unindexed(Attempt.status).in_(IN_PROGRESS)],
    WorkOrder: [unindexed(WorkOrder.status) == "open"],
    Alert: [unindexed(Alert.topic) == "high_usage"],
}
_HAS = select(
    *(
        select(table.account_id).where(table.account_id == _ID, *only).exists()
        for table, only in _ONLY.items()
    ),
    select(Request.id).where((Request.email == _EMAIL) | (Request.cosigner_email == _EMAIL)).exists(),
    select(Notice.id).where(Notice.ends_at.is_(None) | (Notice.ends_at >= bindparam("now"))).exists(),
)
_COLUMNS = [
    each for each in Entry.__table__.columns if each.name not in ("recorded_at", "author", "reference")
]
_ENTRIES = (
    select(*_COLUMNS, Bill.id, Bill.starts_on)
    .outerjoin(Bill, Bill.entry_id == Entry.id)
    .where(Entry.account_id == _ID)
    .order_by(Entry.effective_at, Entry.id)
)
_PERIODS = (
    select(UsagePeriod.starts_on, UsagePeriod.ends_on, UsagePeriod.used)
    .where(UsagePeriod.account_id == _ID, ~UsagePeriod.is_cancelled)
    .order_by(UsagePeriod.ends_on, UsagePeriod.id)
)
_Entry = namedtuple("_Entry", [each.name for each in _COLUMNS])  # type: ignore[misc]
_Bill = namedtuple("_Bill", "id starts_on")


def fetch_ahead(step: Step, account_id: int, email: str) -> None:
    run, given = step.db.connection().execute, {"id": account_id}
    *has, by_email, has_notices = run(_HAS, given | {"email": email, "now": step.now}).one()
    step.ahead.update({(table, account_id): bool(found) for table, found in zip(_ONLY, has, strict=True)})
    step.ahead.update({(Request, email): bool(by_email), (Notice, None): bool(has_notices)})
    rows = run(_ENTRIES, given).all()
    step.ahead[Entry, account_id] = [_Entry._make(row[:-2]) for row in rows]
    step.ahead[Bill, account_id] = {row[0]: _Bill._make(row[-2:]) for row in rows if row[-1]}
    step.ahead[UsagePeriod, account_id] = run(_PERIODS, given).all()
