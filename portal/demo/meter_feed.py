"""Stands in for the demo's meter system: each morning it sends the day before's usage for a few accounts."""

import csv
import io
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from random import Random

from sqlalchemy import select

from portal.accounts.tables import Account
from portal.core.calendar import DAY
from portal.core.errors import PortalError
from portal.demo.members import HOME, PREPAY, USUAL_MONTH
from portal.district.instance import District, Step
from portal.district.tables import Instance
from portal.fieldwork.orders import closed_orders
from portal.imports.run import import_file
from portal.metering.meters import reads_of
from portal.worker.sandbox_clock import check_move, do_what_is_due, move_clock

Rows = list[dict[str, str]]
_MORNING = time(7)
_SHARE_BY_HOUR = (0, 0, 0, 0, 0, 2, 9, 12, 8, 5, 3, 4, 6, 3, 2, 3, 5, 9, 11, 8, 6, 3, 1, 0)


def move_with_sample_usage(district: District, moment: datetime) -> None:
    """In any sandbox but the demo, this only moves the clock."""
    with district.read() as step:
        target, calendar = check_move(district, step, moment), step.calendar
        is_demo = step.db.get_one(Instance, 1).demo is not None
        morning = calendar.next_daily(step.now + timedelta(seconds=1), _MORNING)
    while is_demo and morning <= target:
        move_clock(district, morning)
        with district.read() as step:
            files = {"reads": _prepay_reads(step), "intervals": _hours_at_home(step, step.today - DAY)}
        for kind, rows in files.items():
            with suppress(PortalError):  # Someone trying the demo may have changed these meters.
                import_rows(district, kind, rows, "sample meter system")
        do_what_is_due(district)
        morning = calendar.at(calendar.day_of(morning) + DAY, _MORNING)
    move_clock(district, target)


def import_rows(district: District, kind: str, rows: Rows, author: str) -> None:
    if rows:
        columns = list({column: None for row in rows for column in row})
        writer = csv.DictWriter(text := io.StringIO(), columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        import_file(district, kind, text.getvalue(), f"sample-{kind}.csv", author)


def _usual_day(step: Step, account: Account, day: date) -> Decimal:
    unit = step.policy.classes[account.class_key].unit
    return Decimal(USUAL_MONTH[unit] * Random(f"{account.number} {day}").randint(75, 125)) / 3000


def _prepay_reads(step: Step) -> Rows:
    rows = []
    for account in step.db.scalars(
        select(Account).where(Account.number.in_(PREPAY), Account.plan == "prepay")
    ):
        last = reads_of(step, account.id)[0]
        if last.read_on < step.today:
            used = round(_usual_day(step, account, step.today)) * (account.status == "active")
            rows.append(
                {"account": account.number, "date": str(step.today), "read": f"{last.register + used:f}"}
            )
    return rows


def _hours_at_home(step: Step, day: date) -> Rows:
    """A leak starts when the sample history ends, and runs until someone closes its work order."""
    home = step.db.scalars(select(Account).where(Account.number == HOME)).one()
    is_fixed = any(order.kind == "leak_check" for order in closed_orders(step, home.id))
    is_leaking = step.db.get_one(Instance, 1).demo == "ready" and not is_fixed
    usual, start, rows = _usual_day(step, home, day), step.calendar.at(day), []
    while (local := step.calendar.local(start)).date() == day:
        used = usual * (_SHARE_BY_HOUR[local.hour] + 12 * is_leaking) / 100 * (home.status == "active")
        rows.append({"account": HOME, "start": local.isoformat(), "usage": f"{used:.3f}"})
        start += timedelta(hours=1)
    return rows
