"""The reads file: a register on a date, for a meter or for an account that has just one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal

from sqlalchemy import select

from portal.accounts import audit
from portal.accounts.lookup import batches, lock_accounts
from portal.accounts.tables import Account
from portal.core.calendar import add_months
from portal.core.errors import InvalidValue
from portal.core.parsing import parse_date_and_time, parse_number, parse_yes_no
from portal.core.wording import number
from portal.district.instance import Step
from portal.imports.columns import Column
from portal.imports.meter_finder import MeterFinder, in_register_units
from portal.imports.rows import ACCOUNT_SPELLINGS, METER, Outcome, optional, required
from portal.imports.sheet import SheetRow
from portal.language.dates import long_date
from portal.metering.meters import set_estimates_aside
from portal.metering.periods import cycle_months
from portal.metering.register import check_fits
from portal.metering.review import correct
from portal.metering.tables import Meter, Read
from portal.servicing.account_rules import process_new_usage

COLUMNS = [
    METER,
    Column("account", ACCOUNT_SPELLINGS),
    Column(
        "date",
        "read date,reading date,date read,read time,timestamp,date of read",
        is_required=True,
        holds="date",
    ),
    Column(
        "read",
        (
            "reading,register,current read,current reading,meter read,meter "
            "reading,present read,present reading,new read"
        ),
        is_required=True,
        holds="usage",
    ),
    Column("unit", "units,uom,read unit,unit of measure"),
    Column("estimated", "estimate,estimated flag"),
]


@dataclass(frozen=True)
class _Given:
    row: SheetRow
    meter: Meter
    day: date
    wall_time: time | None
    register: Decimal
    is_estimate: bool


def import_reads(step: Step, outcome: Outcome) -> None:
    finder = MeterFinder(step, outcome.sheet)
    by_account: defaultdict[int, dict[tuple[int, date], _Given]] = defaultdict(dict)
    for row in outcome.sheet.rows:
        with outcome.checking(row):
            day, wall_time = required(row, "date", parse_date_and_time)
            if wall_time and wall_time.tzinfo:
                local = step.calendar.local(datetime.combine(day, wall_time))
                day, wall_time = local.date(), local.time()
            meter = finder.find(row, day)
            if day > step.today:
                raise InvalidValue("is in the future", "date")
            register = in_register_units(
                required(row, "read", parse_number), row, meter, finder.unit_of(meter)
            )
            check_fits(meter, register, "read")
            given = _Given(
                row, meter, day, wall_time, register, bool(optional(row, "estimated", parse_yes_no))
            )
            key = (meter.id, day)
            twin = by_account[meter.account_id].setdefault(key, given)
            if wall_time and twin.wall_time and wall_time != twin.wall_time:  # The day's last read stands.
                by_account[meter.account_id][key] = max(given, twin, key=lambda each: str(each.wall_time))
            elif twin.register != register:
                raise InvalidValue(f"differs from row {twin.row.number}, for the same meter and date", "read")
    for ids in batches(sorted(by_account)):
        accounts, stored = lock_accounts(step, ids), _stored_reads(step, ids)
        for account in accounts:
            for given in sorted(by_account[account.id].values(), key=lambda given: given.day):
                with outcome.checking(given.row):
                    _add(step, account, given, stored[given.meter.id], outcome)
        if not outcome.problems:
            unbilled = process_new_usage(step, accounts)
            outcome.held += [(a.number, hold.note) for a in accounts for hold in unbilled[a.id].holds]


def _stored_reads(step: Step, account_ids: Sequence[int]) -> defaultdict[int, list[Read]]:
    reads = defaultdict(list)
    query = select(Read).join(Meter).where(Meter.account_id.in_(account_ids)).order_by(Read.read_on, Read.id)
    for read in step.db.scalars(query):
        reads[read.meter_id].append(read)
    return reads


def _add(step: Step, account: Account, given: _Given, reads: list[Read], outcome: Outcome) -> None:
    meter, day = given.meter, given.day
    same_day = [read for read in reads if read.read_on == day]
    # A file that is loaded again must not undo a correction, but what a clerk keys is the latest word.
    if any(
        given.register in (read.register, None if outcome.is_typed else read.corrected_from)
        for read in same_day
    ):
        return
    if not reads and meter.undated_start is not None:
        start = add_months(day, -cycle_months(step.policy, account))
        reads.append(Read(meter=meter, read_on=start, register=meter.undated_start, kind="start"))
        step.db.add(reads[0])
    billed_to = next((read for read in reads if not read.is_past), None)
    if reads and (billed_to is None or meter.removed_on == day):
        raise InvalidValue(f"is for meter {meter.number}, which was replaced and has its final read", "read")
    if billed_to and day <= billed_to.read_on:
        last = f"{number(billed_to.register)} on {long_date(billed_to.read_on)}"
        raise InvalidValue(f"is not after meter {meter.number}'s last billed read, {last}", "date")
    outcome.added += 1
    if not given.is_estimate:
        set_estimates_aside([read for read in reads if not read.is_past], day)
    if same_day:
        before, after = number(same_day[0].register), number(given.register)
        change = f"the read of {long_date(day)} was {before}, and is now {after}"
        outcome.warn(given.row, f"{change}.")
        audit.record(step, account.id, f"Imported a correction: {change}")
        correct(same_day[0], given.register)
        same_day[0].is_estimate = given.is_estimate
        return
    reads.append(
        Read(
            meter=meter,
            read_on=day,
            register=given.register,
            kind="regular" if reads else "start",
            is_estimate=given.is_estimate,
        )
    )
    step.db.add(reads[-1])
