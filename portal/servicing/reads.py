"""What a clerk does about one meter's read."""

from datetime import date
from decimal import Decimal

from portal.accounts import audit
from portal.accounts.lookup import lock_account
from portal.accounts.tables import Account
from portal.core.errors import InvalidValue
from portal.core.wording import number
from portal.district.instance import Step
from portal.fieldwork.orders import order_visit
from portal.language.dates import long_date
from portal.metering import read_routes
from portal.metering.meters import add_read, meter_in_service, open_reads
from portal.servicing.account_rules import process_new_usage


def key_read(step: Step, meter_id: int, day: date, register: Decimal) -> None:
    account = _lock(step, meter_id)
    if day > step.today:
        raise InvalidValue("cannot be in the future", "day")
    add_read(step, meter := meter_in_service(step, meter_id), day, register, "read")
    audit.record(step, account.id, f"Keyed meter {meter.number} at {number(register)} on {long_date(day)}")
    process_new_usage(step, [account])


def estimate_read(step: Step, meter_id: int) -> None:
    account = _lock(step, meter_id)
    read_routes.estimate(step, meter_id, step.today)
    process_new_usage(step, [account])


def confirm_no_use(step: Step, meter_id: int) -> None:
    account = _lock(step, meter_id)
    reads = [
        each
        for each in open_reads(step, [account.id])
        if each.meter_id == meter_id and each.decision != "discarded"
    ]
    if reads[1:] and reads[-1].register == reads[0].register and not reads[-1].decision:
        reads[-1].decision = "accepted"
        audit.record(step, account.id, f"Accepted that meter {reads[-1].meter.number} did not move")


def order_reread(step: Step, meter_id: int) -> None:
    account = _lock(step, meter_id)
    order_visit(step, account, "reread", f"Read meter {meter_in_service(step, meter_id).number} again.")


def _lock(step: Step, meter_id: int) -> Account:
    return lock_account(step, meter_in_service(step, meter_id).account_id)
