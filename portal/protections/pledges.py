"""An agency promises to pay part of a bill. A writer holds the account's lock.

The pledge comes off the balance at once, and goes back on when its money comes or it lapses.
"""

from collections.abc import Sequence
from datetime import date, datetime

from sqlalchemy import select
from sqlalchemy.orm import joinedload

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.accounts.enums import HoldKind
from portal.accounts.tables import Account
from portal.core.calendar import DAY, add_months
from portal.core.errors import InvalidValue
from portal.district.instance import Step
from portal.language.phrases import phrase
from portal.ledger.tables import Entry
from portal.protections.enums import Outcome, ProtectionKind
from portal.protections.records import build_hold, end_its_hold, mark_ended, save
from portal.protections.set_aside import bring_back, set_aside
from portal.protections.tables import Protection

_MOST_MONTHS_AHEAD = 6
_MOST_CENTS = 10_000_00  # Far above any assistance program's, so more is a slip of the keys.


def record_pledge(
    step: Step,
    account: Account,
    agency: str,
    cents: int,
    expected_on: date,
    key: str,
    *,
    restores_service: bool,
) -> Protection:
    if not 0 < cents <= _MOST_CENTS:
        raise InvalidValue("must be from $0.01 to $10,000.00", "amount")
    if not step.today <= expected_on <= add_months(step.today, _MOST_MONTHS_AHEAD):
        raise InvalidValue("must be from today to six months ahead", "expected_on")
    last_day = expected_on + DAY * step.policy.protections.pledge_grace_days
    pledge = Protection(
        key=key,
        account=account,
        kind=ProtectionKind.PLEDGE,
        hold=build_hold(
            step, account, HoldKind.PLEDGE, step.now, last_day, restores_service=restores_service
        ),
        starts_at=step.now,
        last_day=last_day,
        reference=agency,
        pledged_cents=cents,
        expected_on=expected_on,
    )
    save(step, pledge)
    set_aside(step, pledge, cents, phrase("Pledged by an agency"), step.now)
    audit.record(step, account.id, AuditType.PLEDGE_RECORDED, cents=cents, agency=agency, day=expected_on)
    return pledge


def end_pledge(
    step: Step,
    pledge: Protection,
    outcome: Outcome,
    reason: str = "",
    paid_at: datetime | None = None,
    paid_cents: int = 0,
) -> list[Entry]:
    """Return the entries that put the pledged amount back. The agency's payment is to settle the first."""
    if paid_at:
        description = phrase("Pledge replaced by the agency's payment")
    else:
        description = phrase("Pledge that the agency did not pay")
    owed_again = bring_back(step, pledge, description, max(paid_at or step.now, pledge.starts_at), paid_cents)
    end_its_hold(step, pledge)
    mark_ended(step, pledge, outcome, reason)
    return owed_again


def overdue_pledges(step: Step) -> Sequence[Protection]:
    """List those whose money is late, and that have not yet lapsed."""
    query = select(Protection).where(Protection.ended_at.is_(None), Protection.expected_on < step.today)
    query = query.options(joinedload(Protection.account)).order_by(Protection.last_day, Protection.id)
    return step.db.scalars(query).all()
