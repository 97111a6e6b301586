"""An account's meters and their reads. Whoever writes holds the account's lock."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby

from sqlalchemy import Select, select, update
from sqlalchemy.orm import contains_eager

from portal.accounts import audit
from portal.accounts.lookup import batches, has_text
from portal.core.calendar import add_months
from portal.core.errors import InvalidValue, NotFound
from portal.core.wording import number
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.metering.register import check_fits
from portal.metering.tables import Meter, Read

_SAME_ROUND_DAYS = 20
_ORDER_IN_A_DAY = ("start", "regular", "final")


def meters_by_account(step: Step, account_ids: Iterable[int]) -> defaultdict[int, list[Meter]]:
    meters = defaultdict(list)
    query = select(Meter).where(Meter.account_id.in_(account_ids)).order_by(Meter.position, Meter.id)
    for meter in step.db.scalars(query):
        meters[meter.account_id].append(meter)
    return meters


def meter_in_service(step: Step, meter_id: int) -> Meter:
    meter = step.db.get(Meter, meter_id, populate_existing=True)
    if meter is None or meter.removed_on:
        raise NotFound("That meter is not in service.")
    return meter


def with_meter_numbered(step: Step, text: str) -> Select[int]:
    return select(Meter.account_id).where(has_text(step, Meter.number, text))


def check_number_is_free(step: Step, written: str) -> None:
    if step.db.scalar(select(Meter.id).where(Meter.number == written, Meter.removed_on.is_(None))):
        raise InvalidValue("belongs to a meter that is already in service", "number")


def in_order(reads: Iterable[Read]) -> list[Read]:
    """As they happened. A replacement meter has a higher id than the one it replaced."""
    return sorted(reads, key=lambda read: (read.meter_id, read.read_on, _ORDER_IN_A_DAY.index(read.kind)))


def reads_of(step: Step, account_id: int) -> list[Read]:
    """Newest first."""
    reads = in_order(step.db.scalars(select(Read).join(Meter).where(Meter.account_id == account_id)))
    return sorted(reads, key=lambda read: read.read_on)[::-1]


def open_reads(step: Step, account_ids: Iterable[int]) -> Sequence[Read]:
    """For each connection, the read that its next period starts from, and all that follow."""
    query = select(Read).join(Meter).where(Meter.account_id.in_(account_ids), Read.is_past.is_(False))
    return in_order(step.db.scalars(query.options(contains_eager(Read.meter))))


def unbilled_read_ids(step: Step, account_id: int) -> set[int]:
    """The reads that can still be corrected: all the open ones but each meter's first."""
    by_meter = groupby(open_reads(step, [account_id]), lambda read: read.meter_id)
    return {read.id for _, reads in by_meter for read in list(reads)[1:]}


def swap_meter(step: Step, old: Meter, new: Meter, day: date, final: Decimal, start: Decimal) -> None:
    """Replaces a meter. Reads after that day that were filed under the old meter move to the new one."""
    reads = [read for read in open_reads(step, [old.account_id]) if read.meter_id == old.id]
    if day > step.today:
        raise InvalidValue("cannot be in the future", "day")
    if reads and day < reads[0].read_on:
        raise InvalidValue(f"cannot be before the last billed read, on {long_date(reads[0].read_on)}", "day")
    check_fits(old, final, "final")
    check_fits(new, start, "start")
    old.removed_on = day
    check_number_is_free(step, new.number)
    new.route, new.sequence = old.route, old.sequence
    new.account_id, new.position, new.installed_on = old.account_id, old.position, day
    step.db.add(new)
    step.db.flush()
    for read in reads[1:]:
        if read.read_on > day or (read.read_on == day and read.hold == "backwards"):
            check_fits(new, read.register, "dials")
            read.meter, read.meter_id, read.decision = new, new.id, None
    if not reads and old.undated_start is not None:
        step.db.add(Read(meter=old, read_on=day, register=old.undated_start, kind="start"))
    step.db.add(Read(meter=old, read_on=day, register=final, kind="final"))
    step.db.add(Read(meter=new, read_on=day, register=start, kind="start"))
    summary = f"Replaced meter {old.number} at {number(final)} with {new.number} at {number(start)}"
    audit.record(step, old.account_id, f"{summary}, on {long_date(day)}")


def set_estimates_aside(reads: Sequence[Read], day: date) -> None:
    """Of one meter's open reads. A true read of about the same day makes an unbilled estimate pointless."""
    for read in reads[1:]:
        if read.is_estimate and 0 < abs((read.read_on - day).days) < _SAME_ROUND_DAYS:
            read.decision = "discarded"


def add_read(step: Step, meter: Meter, day: date, register: Decimal, field: str) -> None:
    """One read taken by staff. It replaces an unbilled one of the same day."""
    check_fits(meter, register, field)
    reads = [read for read in open_reads(step, [meter.account_id]) if read.meter_id == meter.id]
    set_estimates_aside(reads, day)
    if reads and day <= reads[0].read_on:
        if (day, register) != (reads[0].read_on, reads[0].register):
            raise InvalidValue(f"must be after the last billed read, of {long_date(reads[0].read_on)}", field)
    elif same_day := [read for read in reads if read.read_on == day]:
        same_day[0].register, same_day[0].decision, same_day[0].is_estimate = register, None, False
    else:
        if not reads and meter.undated_start is not None:
            reads = [
                Read(meter=meter, read_on=add_months(day, -1), register=meter.undated_start, kind="start")
            ]
        step.db.add_all(
            [*reads, Read(meter=meter, read_on=day, register=register, kind="regular" if reads else "start")]
        )


def set_meter(step: Step, account_id: int, meter: Meter, day: date, register: Decimal) -> None:
    check_fits(meter, register, "read")
    check_number_is_free(step, meter.number)
    meter.account_id, meter.installed_on = account_id, day
    step.db.add_all([meter, Read(meter=meter, read_on=day, register=register, kind="start")])
    step.db.flush()


def meters_in_service(step: Step, account_id: int) -> list[Meter]:
    return [meter for meter in meters_by_account(step, [account_id])[account_id] if not meter.removed_on]


def carry_reads_forward(step: Step, account_ids: Sequence[int], least_days: int) -> None:
    """A meter that is turned off is not read, and its minimum is still billed."""
    for _, of_one_meter in groupby(open_reads(step, account_ids), lambda read: read.meter_id):
        last = [read for read in of_one_meter if read.decision != "discarded"][-1]
        if not (last.meter.removed_on or last.hold) and (step.today - last.read_on).days >= least_days:
            step.db.add(Read(meter=last.meter, read_on=step.today, register=last.register))


def close_reads(step: Step, read_ids: Sequence[int]) -> None:
    """Reads already loaded are not told. `open_reads` asks the database, so it leaves them out."""
    for ids in batches(read_ids, 5000):
        closing = update(Read).where(Read.id.in_(ids)).values(is_past=True)
        step.db.execute(closing, execution_options={"synchronize_session": False})
