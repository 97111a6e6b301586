"""The accounts file: one row for each account, and one more for each further meter."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlalchemy import select

from portal.accounts.lookup import NumberIndex, batches
from portal.accounts.people import add_occupant
from portal.accounts.tables import Account, Occupancy, Person, Premises
from portal.billing.calculation import check_can_be_priced
from portal.core.calendar import add_months
from portal.core.contacts import has_zip_code, parse_email, parse_language, parse_phone
from portal.core.errors import InvalidValue
from portal.core.money import plain_dollars
from portal.core.parsing import parse_cents, parse_date, parse_number, parse_yes_no
from portal.core.wording import count, plain_number
from portal.district.instance import Step
from portal.imports.columns import Column
from portal.imports.rows import ACCOUNT_SPELLINGS, METER, Outcome, optional, required, text_of
from portal.imports.sheet import SheetRow
from portal.language.catalog import ENGLISH
from portal.ledger import books
from portal.ledger.posting import build_entry
from portal.metering.register import check_fits, parse_dials, parse_multiplier, parse_sequence
from portal.metering.tables import Meter, Read
from portal.prepay.terms import check_may_prepay, enroll
from portal.rating.service import parse_service

_METER_COLUMNS = [
    METER,
    Column("dials", "number of dials,digits"),
    Column("multiplier", "meter multiplier,meter constant,mult", holds="number"),
    Column(
        "last_read_date",
        "last reading date,previous read date,prev read date,prior read date,read date",
        holds="date",
    ),
    Column(
        "last_read",
        "last reading,previous read,prev read,prev reading,previous reading,prior read",
        holds="number",
    ),
    Column("route", "book,route number,read route"),
    Column("sequence", "seq,read sequence,route order,stop"),
    Column("meter_size", "size"),
]
_ACCOUNT_COLUMNS = [
    Column("account", ACCOUNT_SPELLINGS, is_required=True),
    Column(
        "name",
        "customer,member,account name,customer name,member name,owner,owner name,full name",
        is_required=True,
    ),
    Column("service_address", "address,service location,premises,service addr", is_required=True),
    Column("class", "customer class,rate class,rate code,account class", is_required=True),
    Column("mailing_address", "billing address,mail address,mail addr,mailing addr"),
    Column("city", "town,mail city,mailing city"),
    Column("state", "st,mail state,mailing state"),
    Column("mailing_zip", "mail zip"),
    Column("zip", "zip code,postal code"),
    Column("email", "email address"),
    Column("phone", "phone number,telephone,mobile,cell,cell phone"),
    Column("balance", "current balance,opening balance,amount due,balance due,bal,bal due", holds="money"),
    Column("balance_due_date", "due date", holds="date"),
    Column("deposit", "deposit held,deposit amount,dep", holds="money"),
    *(Column(name) for name in ("plan", "capacity_units", "combine_meters", "tenant_email", "tenant_phone")),
    Column("arrangement", "arrangement balance,old debt", holds="money"),
    Column("parcel_id", "parcel,parcel number,pin,apn"),
    Column("assessment", "assessment balance", holds="money"),
    Column("assessment_percent", "assessment rate,assessment interest"),
    Column("sewer_average", "winter average", holds="number"),
    Column("cycle", "billing cycle"),
    Column("language", "preferred language"),
    Column("tenant_language"),
    Column("tenant_name", "tenant"),
    Column("tenant_since", "move in date", holds="date"),
]
COLUMNS = _ACCOUNT_COLUMNS + _METER_COLUMNS


@dataclass
class _New:
    account: Account
    meters: list[tuple[Meter, Read | None]]
    balance_cents: int
    due_on: date
    deposit_cents: int
    arrangement_cents: int


def import_accounts(step: Step, outcome: Outcome) -> None:
    by_number = defaultdict(list)
    for row in outcome.sheet.rows:
        with outcome.checking(row):
            by_number[required(row, "account", _identifier)].append(row)
    owners = select(Account.number, Premises.address, Person.name).select_from(Account).join(Premises)
    owners = owners.join(Occupancy).join(Person).where(Occupancy.role == "owner").order_by(Occupancy.id)
    known = NumberIndex(
        "account", ((number, (place, name)) for number, place, name in step.db.execute(owners))
    )
    meter_numbers = set(step.db.scalars(select(Meter.number).where(Meter.removed_on.is_(None))))
    for numbers in batches(list(by_number), 1000):
        new = []
        for rows in (by_number[number] for number in numbers):
            with outcome.checking(rows[0]):
                if _is_known(rows[0], known):
                    outcome.warn(
                        rows[0], f"account {rows[0].cells['account']} is here already, and was not changed."
                    )
                else:
                    new.append(_read_account(step, rows, meter_numbers, outcome))
                    for twin in known.near(rows[0].cells["account"]):
                        outcome.warn(
                            rows[0], f"account {twin} is here already, and differs only in its zeros or case."
                        )
        if not outcome.problems:
            _save(step, new)
            outcome.added += len(new)
            outcome.total_cents += sum(each.balance_cents for each in new)
    addresses = (_mailing_address(rows[0]) for rows in by_number.values() if not outcome.problems)
    if unmailable := sum(bool(each) and not has_zip_code(each) for each in addresses):
        outcome.warnings.append(
            f"{count(unmailable, 'mailing address has', 'mailing addresses have')} no ZIP code."
        )
    if unread := sum(
        bool(row.cells.get("meter")) and "last_read" not in row.cells for row in outcome.sheet.rows
    ):
        outcome.warnings.append(
            f"{count(unread, 'meter')} with no last_read: the first read only starts the count."
        )


def _identifier(text: str) -> str:
    if re.fullmatch(r"\d(\.\d+)?E\+\d+", text, re.IGNORECASE):
        raise InvalidValue("was shortened by a spreadsheet; format the column as text and save it again")
    if len(text) > 40:
        raise InvalidValue("is over 40 characters long")
    return text


def _is_known(row: SheetRow, known: NumberIndex[tuple[str, str]]) -> bool:
    """A number that differs only in its zeros is the same account only if its address and owner are too."""
    number, near = row.cells["account"], known.near(row.cells["account"])
    given = [required(row, column, str).casefold() for column in ("service_address", "name")]
    if number not in near:
        return any([text.casefold() for text in known.find(other)] == given for other in near)
    if known.find(number)[0].casefold() != given[0]:
        raise InvalidValue(f"is already the account at {known.find(number)[0]}", "account")
    return True


def _read_account(step: Step, rows: Sequence[SheetRow], meter_numbers: set[str], outcome: Outcome) -> _New:
    first = rows[0]
    inputs = step.policy.classes[step.policy.class_key(required(first, "class", str))].tariff_inputs
    attributes = {
        name: text_of(first, name) for name in ("capacity_units", "sewer_average", "cycle", *inputs)
    }
    if attributes["cycle"].isdecimal() and len(step.policy.billing.cycles) == 1:
        attributes["cycle"] = ""  # Other systems number their reading routes as cycles.
    service = parse_service(step.policy, required(first, "class", str), attributes)
    attributes["cycle"] = attributes["cycle"] and service.cycle
    if assessment := optional(first, "assessment", parse_cents):
        percent = required(first, "assessment_percent", lambda text: parse_number(text.removesuffix("%")))
        if assessment < 0:
            raise InvalidValue("cannot be negative", "assessment")
        attributes |= {"assessment": plain_dollars(assessment), "assessment_percent": plain_number(percent)}
    account = Account(
        number=first.cells["account"],
        premises=Premises(
            address=first.cells["service_address"],
            zip=optional(first, "zip", _zip) or "",
            parcel_id=text_of(first, "parcel_id"),
        ),
        class_key=service.class_key,
        plan=optional(first, "plan", _plan) or "standard",
        attributes={name: text for name, text in attributes.items() if text},
        combine_meters=optional(first, "combine_meters", parse_yes_no) or False,
        created_at=step.now,
        reviewed_through=step.now,
    )
    _add_people(account, first)
    due_on = optional(first, "balance_due_date", parse_date) or step.policy.due_date(step.today)
    new = _New(
        account,
        [],
        optional(first, "balance", parse_cents) or 0,
        due_on,
        optional(first, "deposit", parse_cents) or 0,
        optional(first, "arrangement", parse_cents) or 0,
    )
    if new.deposit_cents < 0:
        raise InvalidValue("cannot be negative", "deposit")
    if account.plan == "prepay":
        check_may_prepay(step.policy, account.class_key, new.arrangement_cents)
    elif new.arrangement_cents:
        raise InvalidValue("is only for a prepay account", "arrangement")
    for row in rows:
        with outcome.checking(row):
            if row is not first:
                _check_is_another_meter(row, first)
            _add_service(step, new, row, meter_numbers)
    if account.combine_meters and all(sizes := [meter.size for meter, _ in new.meters]):
        check_can_be_priced(
            step.policy, account.class_key, attributes | {"meter_size": "+".join(sizes)}, step.today
        )
    return new


def _add_people(account: Account, row: SheetRow) -> None:
    owner = Person(
        name=required(row, "name", str),
        mailing_address=_mailing_address(row),
        email=optional(row, "email", parse_email) or "",
        phone=optional(row, "phone", parse_phone) or "",
        language=optional(row, "language", parse_language) or ENGLISH,
    )
    add_occupant(account, owner, "owner")
    if any(column.startswith("tenant_") for column in row.cells):
        tenant = Person(
            name=required(row, "tenant_name", str),
            email=optional(row, "tenant_email", parse_email) or "",
            phone=optional(row, "tenant_phone", parse_phone) or "",
            language=optional(row, "tenant_language", parse_language) or ENGLISH,
        )
        add_occupant(account, tenant, "tenant", optional(row, "tenant_since", parse_date))


def _mailing_address(row: SheetRow) -> str:
    street, city, state = (text_of(row, name) for name in ("mailing_address", "city", "state"))
    zip_code = optional(row, "mailing_zip", _zip) or (city and optional(row, "zip", _zip)) or ""
    if not (city or zip_code) or has_zip_code(street):
        return street
    return ", ".join(
        filter(None, (street or row.cells["service_address"], city, f"{state} {zip_code}".strip()))
    )


def _check_is_another_meter(row: SheetRow, first: SheetRow) -> None:
    if row.cells.get("meter", "") in ("", first.cells.get("meter")):
        raise InvalidValue(f"is also on row {first.number}; repeat an account only to add a meter", "account")
    for column in _ACCOUNT_COLUMNS:
        if row.cells.get(column.name, "") not in ("", first.cells.get(column.name)):
            raise InvalidValue(f"differs from row {first.number}, which has the same account", column.name)


def _add_service(step: Step, new: _New, row: SheetRow, meter_numbers: set[str]) -> None:
    account, size = new.account, text_of(row, "meter_size")
    check_can_be_priced(step.policy, account.class_key, account.attributes | {"meter_size": size}, step.today)
    read_on, register = optional(row, "last_read_date", parse_date), optional(row, "last_read", parse_number)
    if not step.policy.classes[account.class_key].metered:
        if read_on and read_on > add_months(step.today, 12):
            raise InvalidValue("is more than a year ahead", "last_read_date")
        account.billed_through = read_on
        account.attributes |= {"meter_size": size} if size else {}
        return
    if read_on and read_on > step.today:
        raise InvalidValue("is in the future", "last_read_date")
    if read_on and register is None:
        raise InvalidValue("is needed with a last_read_date", "last_read")
    meter = Meter(
        position=len(new.meters) + 1,
        number=optional(row, "meter", _identifier) or account.number,
        dials=optional(row, "dials", parse_dials),
        multiplier=optional(row, "multiplier", parse_multiplier) or Decimal(1),
        size=size,
        route=text_of(row, "route"),
        sequence=optional(row, "sequence", parse_sequence),
        undated_start=None if read_on else register,
    )
    if meter.number in meter_numbers:
        raise InvalidValue("needs a number that no other meter has", "meter")
    check_fits(meter, register or Decimal(0), "last_read")
    meter_numbers.add(meter.number)
    new.meters.append(
        (meter, Read(meter=meter, read_on=read_on, register=register, kind="start") if read_on else None)
    )


def _zip(text: str) -> str:
    return text.zfill(5) if re.fullmatch(r"\d{3,4}", text) else text  # Excel drops the zeros of 02134.


def _plan(text: str) -> str:
    plan = {"standard": "standard", "prepay": "prepay", "prepaid": "prepay"}.get(
        text.lower().replace("-", "")
    )
    if plan is None:
        raise InvalidValue("must be standard or prepay")
    return plan


def _save(step: Step, batch: Sequence[_New]) -> None:
    step.db.add_all(new.account for new in batch)
    step.db.flush()
    for new in batch:
        account_id = new.account.id
        for meter, read in new.meters:
            meter.account_id = account_id
            step.db.add_all(filter(None, (meter, read)))
        if new.balance_cents:
            new.account.schedule_rules_from(step.now)
            against = {books.OPENING: -new.balance_cents}
            key, description = f"opening:{account_id}", "Balance brought forward"
            step.db.add(
                build_entry(step, account_id, key, "opening_balance", description, against, due_on=new.due_on)
            )
        if new.deposit_cents:
            against = {books.OPENING: new.deposit_cents, books.DEPOSITS: -new.deposit_cents}
            step.db.add(
                build_entry(step, account_id, f"deposit:{account_id}", "deposit", "Deposit on file", against)
            )
    step.db.flush()
    for new in batch:
        if new.account.plan == "prepay":
            enroll(step, new.account, f"enrolled:{new.account.id}", new.arrangement_cents)
