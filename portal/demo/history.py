"""Plays fourteen months of office work through the sandbox clock, ending just after the latest bills."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from random import Random

from portal.accounts.lookup import account_numbers
from portal.billing.run import run_bills
from portal.core.calendar import DAY, add_months
from portal.core.clock import real_now
from portal.core.money import plain_dollars
from portal.core.parsing import parse_cents
from portal.demo import sign_ins
from portal.demo.members import PREPAY, Member, prepay_rows, sample_members
from portal.demo.meter_feed import Rows, import_rows, move_with_sample_usage
from portal.demo.online_payments import ONLINE_STORIES, pay_online
from portal.demo.sample_requests import enter_samples
from portal.district.instance import District, lock_instance
from portal.ledger.balances import balances
from portal.messaging.letters import mark_printed, waiting_ids
from portal.messaging.notices import post_notice
from portal.metering.meters import meters_by_account, swap_meter
from portal.metering.tables import Meter
from portal.payments.counter.drawer import close_drawer, open_drawer
from portal.payments.online.provider_books import copy_provider_books
from portal.payments.online.providers import takes_online
from portal.payments.receiving import OfficePayment, payment_entry, receive
from portal.policy.model import Policy
from portal.reports.checklist import ITEMS
from portal.reports.water_loss import record_production, water_months
from portal.servicing.waivers_and_holds import hold_account
from portal.worker.sandbox_clock import do_what_is_due, move_clock

MONTHS = 14
_DAYS_OF_DAILY_DATA = 10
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
        sign_ins.add_staff_and_members(step)
    last_day = policy.calendar.business_day_from(months[-1][1] + DAY)
    go_to = partial(_go_to, district, daily_data_from=last_day - DAY * _DAYS_OF_DAILY_DATA)
    for months_left, (read_day, bill_day) in zip(range(MONTHS - 1, -1, -1), months, strict=True):
        go_to(read_day, 10)
        if months_left == 4:
            _swap_a_meter(district, next(member for member in members if member.story == "swapped"))
        if months_left == 0:
            _hold(district, next(member for member in members if member.story == "pays part"), bill_day)
        _import(district, "reads", [_read(m, read_day, months_left, chance) for m in members if m.is_metered])
        go_to(bill_day, 11)
        run_bills(district, _AUTHOR)
        go_to(policy.calendar.business_day_from(bill_day + DAY * (7 if months_left else 1)), 13)
        _collect(district, members, months_left, chance)
        _end_the_month(district, read_day, chance, is_last=not months_left)
    _top_up_prepay(district)
    enter_samples(district)
    with district.write(_AUTHOR) as step:
        words = (
            "Sample notice. Service on Specimen Street will be off from 9 to 11 am on Thursday for repairs."
        )
        post_notice(step, "outage", words, "", step.today + DAY * 3, is_emergency=False)
        lock_instance(step).setup_done = " ".join(ITEMS)
        lock_instance(step).demo = "ready"
    do_what_is_due(district)
    copy_provider_books(district)


def _end_the_month(district: District, read_day: date, chance: Random, *, is_last: bool) -> None:
    """The latest bills are left to print, and the latest payments in the drawer."""
    with district.write(_AUTHOR) as step:
        for month in (each for each in water_months(step, read_day, read_day) if each.sold > 0):
            record_production(
                step, month.month, round(month.sold * chance.randint(112, 124) / 100, -2), Decimal(2000)
            )
        if not is_last:
            mark_printed(step, waiting_ids(step, of_bills=True))
            if (drawer := open_drawer(step)).payments:
                close_drawer(step, drawer.key, drawer.cash_cents, "")


def _hold(district: District, member: Member, bill_day: date) -> None:
    with district.write(_AUTHOR) as step:
        account_id, reason = account_numbers(step).find(member.number), "Sample: in the hospital"
        hold_account(step, account_id, bill_day + DAY * 10, reason, stops_fees=False, restores_service=False)


def _top_up_prepay(district: District) -> None:
    """Leaves the first prepay account just above the low-balance alert, so that one more day brings it."""
    with district.read() as step:
        if (terms := step.policy.prepay) is None:
            return
        cents = balances(step)[account_numbers(step).find(PREPAY[0])] + terms.low_balance + 150
    row = {"account": PREPAY[0], "date": str(step.today), "amount": plain_dollars(cents), "method": "cash"}
    _import(district, "payments", [row] if cents > 0 else [])


def _read_and_bill_days(policy: Policy) -> list[tuple[date, date]]:
    rules, latest = policy.billing, policy.calendar.day_of(real_now()) - timedelta(days=4)
    bill_days = [add_months(latest, -back, rules.bill_day) for back in range(MONTHS + 1, -1, -1)]
    bill_days = [day for day in bill_days if day <= latest][-MONTHS - 1 :]
    return [(add_months(day, -(rules.read_day > rules.bill_day), rules.read_day), day) for day in bill_days]


def _go_to(district: District, day: date, hour: int, daily_data_from: date) -> None:
    """Daily data covers only the last days, which keeps the build quick."""
    with district.read() as step:
        target, policy = max(step.now, step.calendar.at(day, time(hour))), step.policy
        begins = step.calendar.at(daily_data_from, time(8))
    if step.now < begins <= target:
        move_clock(district, begins)
        _import(district, "accounts", prepay_rows(policy, daily_data_from))
        with district.write("sample data") as step:
            sign_ins.add_members(step)
    (move_with_sample_usage if target >= begins else move_clock)(district, target)


def _import(district: District, kind: str, rows: Rows) -> None:
    import_rows(district, kind, rows, _AUTHOR)


def _read(member: Member, day: date, months_left: int, chance: Random) -> dict[str, str]:
    used = member.use_a_month(day.month, chance)
    if months_left == 0:
        used = {
            "misread": -member.usual // 5,
            "leak": member.usual * 13,
            "repaired": member.usual * 7,
            "rental": member.usual * 6,
        }.get(member.story, used)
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
        member.register = -(member.usual // 4)  # That much of this month is on the old meter.


def _collect(district: District, members: list[Member], months_left: int, chance: Random) -> None:
    with district.read() as step:
        ids, owed, today = account_numbers(step), balances(step), step.today
        by_card = takes_online(district, step)
    checks = []
    for member in members:
        account_id = ids.find(member.number)
        cents = _share_paid(member, owed[account_id], months_left, chance)
        if cents > 0 and member.story == "home" and by_card and months_left % 2:
            pay_online(district, account_id, cents, "card", "owner@example.com")
        elif cents > 0 and by_card and months_left <= 1 and (story := ONLINE_STORIES.get(member.number)):
            pay_online(district, account_id, cents, *story[months_left])
        elif cents > 0:
            method, reference = (
                ("cash", "") if chance.random() < 0.2 else ("check", str(chance.randint(1000, 4999)))
            )
            row = {"account": member.number, "date": str(today), "amount": plain_dollars(cents)}
            checks.append(row | {"method": method, "reference": reference})
    at_the_counter = 6 if months_left <= 1 else 0
    _import(district, "payments", checks[at_the_counter:])
    with district.write(_AUTHOR) as step:
        for row in checks[:at_the_counter]:
            payment = OfficePayment(
                ids.find(row["account"]),
                parse_cents(row["amount"]),
                step.now,
                row["method"],
                row["reference"],
            )
            receive(step, [payment_entry(step, payment, f"counter:{payment.account_id}:sample {today}")])


def _share_paid(member: Member, owed_cents: int, months_left: int, chance: Random) -> int:
    if months_left == 0:  # The latest bills have just gone out.
        return (
            owed_cents
            if member.number in ONLINE_STORIES or (not member.story and chance.random() < 0.2)
            else 0
        )
    if months_left == 1:
        shares = {"behind": 0, "pays part": owed_cents // 200 * 100, "pays ahead": owed_cents + 15_000}
        return shares.get(member.story, owed_cents)
    return owed_cents
