"""A medical certificate keeps service on, or brings it back. A writer holds the account's lock."""

from datetime import date, time

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.accounts.enums import ENDED_STATUSES, HoldKind
from portal.accounts.tables import Account, Occupancy
from portal.core.calendar import DAY, add_months
from portal.core.errors import PortalError
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.language.phrases import Phrase, phrase, plural
from portal.protections.enums import Outcome, ProtectionKind
from portal.protections.records import build_hold, mark_ended, open_protections, protections_on, save
from portal.protections.tables import Protection

_MONTHS_COUNTED = 12


def why_no_certificate(step: Step, account: Account) -> Phrase | None:
    terms = step.policy.protections.medical
    if account.status in ENDED_STATUSES:
        return phrase("This does not apply to the account as it now stands.")
    if account.is_prepay and terms.excludes_prepay:
        return phrase("Under the district's rules, illness does not delay a prepay disconnection.")
    counted = _days_accepted(step, account)
    if len(counted) <= terms.renewals:
        return None
    return plural(
        "We accept %(count)s certificate in 12 months. The next can be accepted from %(date)s.",
        "We accept %(count)s certificates in 12 months. The next can be accepted from %(date)s.",
        terms.renewals + 1,
        date=long_date(add_months(counted[-terms.renewals - 1], _MONTHS_COUNTED)),
    )


def next_last_day(step: Step, account: Account) -> date:
    """Return the last day of a certificate that is accepted today. A renewal loses none of the old days."""
    current = _current(step, account)
    counted_from = current.last_day if current and current.last_day else step.today
    return counted_from + DAY * step.policy.protections.medical.days


def accept_certificate(step: Step, occupancy: Occupancy, certified_by: str, key: str) -> Protection:
    account = occupancy.account
    if refusal := why_no_certificate(step, account):
        raise PortalError(refusal)
    last_day = next_last_day(step, account)
    current = _current(step, account)
    if current and current.hold:
        hold = current.hold
        hold.ends_at = step.calendar.at(last_day, time.max)
        hold.planned_end = hold.ends_at
        mark_ended(step, current, Outcome.RENEWED)
    else:
        hold = build_hold(step, account, HoldKind.MEDICAL, step.now, last_day, restores_service=True)
    certificate = Protection(
        key=key,
        account=account,
        kind=ProtectionKind.MEDICAL,
        occupancy=occupancy,
        hold=hold,
        starts_at=step.now,
        last_day=last_day,
        reference=certified_by,
    )
    save(step, certificate)
    audit.record(step, account.id, AuditType.MEDICAL_CERTIFIED, last_day=last_day)
    return certificate


def _current(step: Step, account: Account) -> Protection | None:
    certificates = open_protections(step, [account.id], ProtectionKind.MEDICAL)
    return next((found for found in certificates if found.lasts_through(step.today)), None)


def _days_accepted(step: Step, account: Account) -> list[date]:
    """Date those that count toward the limit: not a canceled one, nor one of someone who has left."""
    days = []
    for certificate in protections_on(step, account.id, ProtectionKind.MEDICAL):
        day = step.calendar.day_of(certificate.starts_at)
        is_recent = add_months(day, _MONTHS_COUNTED) > step.today
        is_still_here = certificate.occupancy is not None and certificate.occupancy.covers(step.today)
        if is_recent and is_still_here and certificate.outcome != Outcome.CANCELED:
            days.append(day)
    return days
