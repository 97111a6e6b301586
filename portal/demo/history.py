"""Plays fourteen months of office work through the sandbox clock, ending just after the latest bills."""

import csv
import io
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from random import Random

from portal.accounts.lookup import account_numbers
from portal.billing.run import run_bills
from portal.core.calendar import DAY, add_months
from portal.core.clock import real_now
from portal.core.money import plain_dollars
from portal.demo import sign_ins
from portal.demo.members import Member, sample_members
from portal.district.instance import District, lock_instance
from portal.identity.sessions import find_login
from portal.imports.run import import_file
from portal.ledger.balances import balances
from portal.metering.meters import meters_by_account, swap_meter
from portal.metering.tables import Meter
from portal.payments.attempts import prepare_attempt
from portal.payments.checkout import begin_checkout, fingerprint, settle, takes_cards
from portal.payments.sandbox_gateway import SandboxGateway
from portal.policy.model import Policy
from portal.worker.sandbox_clock import move_clock

MONTHS = 14
_AUTHOR = "clerk@example.com"


def first_moment(policy: Policy) -> datetime:
    return datetime.combine(_read_and_bill_days(policy)[0][0], time(9))


def build(district: District) -> None:
    with district.read() as step:
        policy, chance = step.policy, Random(1)
    (first_read, _), *months = _read_and_bill_days(policy)
    members = sample_members(policy, first_read, chance)
    _import(district, "accounts", [member.row for member in members])
    with district.write("sample data") as step:
        sign_ins.create(step)
    for months_left, (read_day, bill_day) in zip(range(MONTHS - 1, -1, -1), months, strict=True):
        _go_to(district, read_day, 10)
        if months_left == 4:
            _swap_a_meter(district, next(member for member in members if member.story == "swapped"))
        _import(district, "reads", [_read(m, read_day, months_left, chance) for m in members if m.is_metered])
        _go_to(district, bill_day, 11)
        run_bills(district, _AUTHOR)
        _go_to(district, policy.calendar.business_day_from(bill_day + DAY * (7 if months_left else 1)), 13)
        _collect(district, members, months_left, chance)
    with district.write() as step:
        lock_instance(step).demo = "ready"


def _read_and_bill_days(policy: Policy) -> list[tuple[date, date]]:
    rules, latest = policy.billing, policy.calendar.day_of(real_now()) - timedelta(days=4)
    bill_days = [add_months(latest, -back, rules.bill_day) for back in range(MONTHS + 1, -1, -1)]
    bill_days = [day for day in bill_days if day <= latest][-MONTHS - 1 :]
    return [(add_months(day, -(rules.read_day > rules.bill_day), rules.read_day), day) for day in bill_days]


def _go_to(district: District, day: date, hour: int) -> None:
    with district.read() as step:
        target = max(step.now, step.calendar.at(day, time(hour)))
    move_clock(district, target)


def _import(district: District, kind: str, rows: list[dict[str, str]]) -> None:
    if rows:
        text = io.StringIO()
        writer = csv.DictWriter(
            text, list({column: None for row in rows for column in row}), lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows(rows)
        import_file(district, kind, text.getvalue(), f"sample-{kind}.csv", _AUTHOR)


def _read(member: Member, day: date, months_left: int, chance: Random) -> dict[str, str]:
    used = member.use_a_month(day.month, chance)
    if months_left == 0:
        used = {"misread": -member.usual // 5, "leak": member.usual * 13}.get(member.story, used)
    member.register = (member.register + used) % 10**7
    return {"account": member.number, "date": str(day), "read": str(member.register)}


def _swap_a_meter(district: District, member: Member) -> None:
    if member.is_metered:
        with district.write(_AUTHOR) as step:
            account_id = account_numbers(step).find(member.number)
            [old] = meters_by_account(step, [account_id])[account_id]
            new = Meter(number="M50001", dials=7, multiplier=Decimal(1), size=old.size)
            swap_meter(
                step,
                old,
                new,
                step.today - DAY * 12,
                Decimal(member.register + member.usual // 4),
                Decimal(0),
            )
        member.register = 0


def _collect(district: District, members: list[Member], months_left: int, chance: Random) -> None:
    with district.read() as step:
        ids, owed, today = account_numbers(step), balances(step), step.today
        by_card = takes_cards(district, step)
    checks = []
    for member in members:
        account_id = ids.find(member.number)
        cents = _share_paid(member, owed[account_id], months_left, chance)
        if cents > 0 and member.story == "home" and by_card and months_left % 2:
            _pay_by_card(district, account_id, cents)
        elif cents > 0:
            method, reference = (
                ("cash", "") if chance.random() < 0.2 else ("check", str(chance.randint(1000, 4999)))
            )
            row = {"account": member.number, "date": str(today), "amount": plain_dollars(cents)}
            checks.append(row | {"method": method, "reference": reference})
    _import(district, "payments", checks)


def _share_paid(member: Member, owed_cents: int, months_left: int, chance: Random) -> int:
    if months_left == 0:  # The latest bills have just gone out.
        return owed_cents if not member.story and chance.random() < 0.2 else 0
    if months_left == 1:
        shares = {"behind": 0, "pays part": owed_cents // 200 * 100, "pays ahead": owed_cents + 15_000}
        return shares.get(member.story, owed_cents)
    return owed_cents


def _pay_by_card(district: District, account_id: int, cents: int) -> None:
    with district.write() as step:
        owner = find_login(step, "owner@example.com")
        assert owner is not None
        attempt = prepare_attempt(
            step, owner, account_id, min(cents, step.policy.payments.most), str(step.today)
        )
        shown = fingerprint(step, attempt)
    begin_checkout(district, attempt.reference, shown, "")
    SandboxGateway(district).approve(attempt.reference)
    settle(district, attempt.reference)
