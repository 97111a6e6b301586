"""What a clerk does about one meter's read. Each function takes the account's lock."""

from datetime import date
from decimal import Decimal

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.accounts.lookup import lock_account
from portal.accounts.tables import Account
from portal.core.errors import InvalidValue
from portal.district.instance import Step
from portal.fieldwork.enums import OrderKind
from portal.fieldwork.orders import order_visit
from portal.metering.enums import ReadDecision
from portal.metering.estimates import estimate
from portal.metering.meters import add_read, meter_in_service, open_reads_of, usable_reads
from portal.servicing.account_rules import process_new_usage


def key_read(step: Step, meter_id: int, day: date, register: Decimal) -> None:
    account = _lock_account_of(step, meter_id)
    if day > step.today:
        raise InvalidValue("cannot be in the future", "day")
    meter = meter_in_service(step, meter_id)
    add_read(step, meter, day, register, "read")
    audit.record(step, account.id, AuditType.READ_KEYED, meter=meter.number, read=register, day=day)
    process_new_usage(step, [account])


def estimate_read(step: Step, meter_id: int) -> None:
    account = _lock_account_of(step, meter_id)
    estimate(step, meter_id, step.today)
    process_new_usage(step, [account])


def confirm_no_use(step: Step, meter_id: int) -> None:
    """Accept a new read that is the same as the last billed one, so that it leaves the list to review."""
    account = _lock_account_of(step, meter_id)
    meter = meter_in_service(step, meter_id)
    reads = usable_reads(open_reads_of(step, meter))
    if len(reads) < 2:
        return
    last_billed, *_, latest = reads
    if latest.register == last_billed.register and not latest.decision:
        latest.decision = ReadDecision.ACCEPTED
        audit.record(step, account.id, AuditType.NO_USE_CONFIRMED, meter=meter.number)


def order_reread(step: Step, meter_id: int) -> None:
    account = _lock_account_of(step, meter_id)
    meter = meter_in_service(step, meter_id)
    order_visit(step, account, OrderKind.REREAD, f"Read meter {meter.number} again.")


def _lock_account_of(step: Step, meter_id: int) -> Account:
    return lock_account(step, meter_in_service(step, meter_id).account_id)
