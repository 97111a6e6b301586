"""The reads file: a register on a date, for a meter or for an account that has just one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.accounts.lookup import batches, lock_accounts
from portal.accounts.tables import Account
from portal.core.errors import InvalidValue
from portal.core.parsing import parse_date_and_time, parse_number, parse_yes_no
from portal.core.wording import number
from portal.district.instance import Step
from portal.imports.columns import ACCOUNT_OF_METER, METER, UNIT, Column
from portal.imports.enums import CellType
from portal.imports.meter_finder import MeterFinder
from portal.imports.rows import HeldBill, ImportOutcome, optional, required
from portal.imports.sheet import SheetRow
from portal.language.dates import long_date
from portal.metering.enums import ReadKind
from portal.metering.meters import date_imported_start, set_estimates_aside
from portal.metering.periods import cycle_months
from portal.metering.register import check_fits
from portal.metering.review import correct_read
from portal.metering.tables import Meter, Read
from portal.servicing.account_rules import process_new_usage

DATE = Column(
    "date",
    ["read date", "reading date", "date read", "read time", "timestamp", "date of read"],
    is_required=True,
    holds=CellType.DATE,
)
READ = Column(
    "read",
    [
        "reading",
        "register",
        "current read",
        "current reading",
        "meter read",
        "meter reading",
        "present read",
        "present reading",
        "new read",
    ],
    is_required=True,
    holds=CellType.USAGE,
)
READ_UNIT = Column(UNIT.name, [*UNIT.spellings, "read unit"])
ESTIMATED = Column("estimated", ["estimate", "estimated flag"])
COLUMNS = [METER, ACCOUNT_OF_METER, DATE, READ, READ_UNIT, ESTIMATED]


@dataclass(frozen=True)
class _FileRead:
    row: SheetRow
    meter: Meter
    day: date
    wall_time: time | None
    register: Decimal
    is_estimate: bool


_ByMeterAndDay = dict[tuple[int, date], _FileRead]


def import_reads(step: Step, outcome: ImportOutcome) -> None:
    """Add or correct each read, and apply the rules that new usage sets off."""
    finder = MeterFinder(step, outcome.sheet)
    by_account: defaultdict[int, _ByMeterAndDay] = defaultdict(dict)
    for row in outcome.sheet.rows:
        with outcome.checking(row):
            given = _read_row(step, finder, row)
            _keep_one_a_day(by_account[given.meter.account_id], given)
    for account_ids in batches(sorted(by_account)):
        accounts = lock_accounts(step, account_ids)
        stored = _stored_reads_by_meter(step, account_ids)
        for account in accounts:
            for given in sorted(by_account[account.id].values(), key=lambda read: read.day):
                with outcome.checking(given.row):
                    _add_read(step, account, given, stored[given.meter.id], outcome)
        if not outcome.problems:
            unbilled = process_new_usage(step, accounts)
            for account in accounts:
                outcome.held += [HeldBill(account.number, hold.note) for hold in unbilled[account.id].holds]


def _read_row(step: Step, finder: MeterFinder, row: SheetRow) -> _FileRead:
    day, wall_time = required(row, DATE, parse_date_and_time)
    if wall_time and wall_time.tzinfo:
        local = step.calendar.local(datetime.combine(day, wall_time))
        day = local.date()
        wall_time = local.time()
    meter = finder.find(row, day)
    if day > step.today:
        raise InvalidValue("is in the future", DATE.name)
    register = finder.in_register_units(required(row, READ, parse_number), row, meter)
    check_fits(meter, register, READ.name)
    is_estimate = optional(row, ESTIMATED, parse_yes_no) or False
    return _FileRead(row, meter, day, wall_time, register, is_estimate)


def _keep_one_a_day(kept: _ByMeterAndDay, given: _FileRead) -> None:
    """Keep a meter's last read of the day. Two that no time tells apart must agree."""
    meter_and_day = (given.meter.id, given.day)
    other = kept.setdefault(meter_and_day, given)
    if given.wall_time and other.wall_time and given.wall_time != other.wall_time:
        if given.wall_time > other.wall_time:
            kept[meter_and_day] = given
    elif other.register != given.register:
        raise InvalidValue(f"differs from row {other.row.number}, for the same meter and date", READ.name)


def _stored_reads_by_meter(step: Step, account_ids: Sequence[int]) -> defaultdict[int, list[Read]]:
    reads = defaultdict(list)
    query = select(Read).join(Meter).where(Meter.account_id.in_(account_ids)).order_by(Read.read_on, Read.id)
    for read in step.db.scalars(query):
        reads[read.meter_id].append(read)
    return reads


def _add_read(
    step: Step, account: Account, given: _FileRead, reads: list[Read], outcome: ImportOutcome
) -> None:
    """Store a read, and add it to its meter's `reads`. The caller holds the account's lock."""
    meter = given.meter
    same_day = [read for read in reads if read.read_on == given.day]
    if any(read.register == given.register for read in same_day):
        return
    # A file that is loaded again must not undo a correction, but what a clerk keys is the latest word.
    if not outcome.is_typed and any(read.corrected_from == given.register for read in same_day):
        return
    if not reads:
        start = date_imported_start(step, meter, given.day, cycle_months(step.policy, account))
        if start:
            reads.append(start)
    open_reads = [read for read in reads if not read.is_past]
    if reads:
        _check_is_unbilled(given, open_reads)
    outcome.added += 1
    if not given.is_estimate:
        set_estimates_aside(open_reads, given.day)
    if same_day:
        _correct_read(step, same_day[0], given, outcome)
        return
    new = Read(
        meter=meter,
        read_on=given.day,
        register=given.register,
        kind=ReadKind.REGULAR if reads else ReadKind.START,
        is_estimate=given.is_estimate,
    )
    step.db.add(new)
    reads.append(new)


def _check_is_unbilled(given: _FileRead, open_reads: list[Read]) -> None:
    meter = given.meter
    if not open_reads or meter.removed_on == given.day:
        raise InvalidValue(
            f"is for meter {meter.number}, which was replaced and has its final read", READ.name
        )
    last_billed = open_reads[0]
    if given.day <= last_billed.read_on:
        last = f"{number(last_billed.register)} on {long_date(last_billed.read_on)}"
        raise InvalidValue(f"is not after meter {meter.number}'s last billed read, {last}", DATE.name)


def _correct_read(step: Step, stored: Read, given: _FileRead, outcome: ImportOutcome) -> None:
    before = number(stored.register)
    change = f"the read of {long_date(given.day)} was {before}, and is now {number(given.register)}"
    outcome.warn(given.row, f"{change}.")
    audit.record(step, given.meter.account_id, AuditType.READ_CORRECTED_BY_IMPORT, change=change)
    correct_read(stored, given.register)
    stored.is_estimate = given.is_estimate
