"""The payments file, from a lockbox, a bank or the clerk's own spreadsheet."""

import re
from collections import Counter, defaultdict
from datetime import timedelta

from sqlalchemy import select

from portal.accounts.lookup import account_numbers, batches, lock_accounts
from portal.core.errors import InvalidValue
from portal.core.parsing import parse_cents, parse_date_and_time
from portal.district.instance import Step
from portal.identity.secrets import digest
from portal.imports.columns import Column
from portal.imports.rows import ACCOUNT_SPELLINGS, Outcome, optional, required, text_of
from portal.imports.sheet import SheetRow
from portal.language.dates import long_date
from portal.language.phrases import alternatives
from portal.ledger.tables import Entry
from portal.payments.limits import why_barred
from portal.payments.receiving import (
    METHODS,
    OfficePayment,
    payment_entry,
    receive,
    received_at,
    under_prepay_minimum,
)

COLUMNS = [
    Column("account", ACCOUNT_SPELLINGS, is_required=True),
    Column(
        "date",
        (
            "payment date,date paid,date received,received,postmark,paid on,pay "
            "date,pmt date,deposit date,transaction date"
        ),
        is_required=True,
        holds="date",
    ),
    Column(
        "amount",
        "payment,payment amount,amount paid,amt,paid,amt paid,pmt amount,check amount",
        is_required=True,
        holds="money",
    ),
    Column("method", "payment method,payment type,tender,type"),
    Column("reference", "ref,reference number,ref number,check number,confirmation,confirmation number"),
]
_FEW_DAYS, _LONG_AGO = timedelta(days=14), timedelta(days=180)
_OTHER_NAMES = {
    "cheque": "check",
    "chk": "check",
    "ck": "check",
    "mo": "money_order",
    "ach": "bank",
    "eft": "bank",
    "credit_card": "card",
    "online": "card",
}


def import_payments(step: Step, outcome: Outcome) -> None:
    """A payment's key is what the row says, so a file that overlaps an earlier one adds only what is new."""
    accounts, seen = account_numbers(step), Counter[str]()
    by_account: defaultdict[int, list[tuple[SheetRow, OfficePayment, str]]] = defaultdict(list)
    for row in outcome.sheet.rows:
        with outcome.checking(row):
            account_id = required(row, "account", accounts.find)
            (day, time) = required(row, "date", parse_date_and_time)
            payment = OfficePayment(
                account_id,
                required(row, "amount", parse_cents),
                received_at(step, day, time),
                optional(row, "method", _method) or "check",
                text_of(row, "reference"),
            )
            facts = repr((account_id, day, time, payment.amount_cents, payment.method, payment.reference))
            seen[facts] += 1
            if seen[facts] > 1 and payment.reference:
                raise InvalidValue("is on an earlier row for the same account, date and amount", "reference")
            by_account[account_id].append((row, payment, f"import:{digest(facts)[:32]}:{seen[facts]}"))
    outcome.stop_if_wrong()
    for ids in batches(sorted(by_account)):
        locked, new = {account.id: account for account in lock_accounts(step, ids)}, []
        posted = defaultdict(list)
        for entry in step.db.scalars(
            select(Entry).where(Entry.account_id.in_(ids), Entry.kind.in_(("payment", "reversal")))
        ):
            posted[entry.account_id].append(entry)
        for account_id in ids:
            for row, payment, key in sorted(by_account[account_id], key=lambda item: item[1].received_at):
                if twin := _already_posted(payment, key, posted[account_id]):
                    when = long_date(step.calendar.day_of(twin.effective_at))
                    outcome.warn(row, f"this payment is already posted for {when}, and was not posted again.")
                    continue
                with outcome.checking(row):
                    if words := why_barred(step, account_id, payment.method, payment.received_at):
                        raise InvalidValue(
                            (
                                f"cannot take a {METHODS[payment.method].lower()} payment. "
                                f"{words} Take out the row, or have a manager lift the limit"
                            ),
                            "account",
                        )
                if step.now - payment.received_at > _LONG_AGO:
                    outcome.warn(
                        row, f"{row.cells['date']} is long ago. If it is a slip, reverse the payment."
                    )
                if complaint := under_prepay_minimum(step, locked[account_id], payment.amount_cents):
                    outcome.warn(row, f"{complaint} It was posted, since the money is here.")
                new.append(payment_entry(step, payment, key))
        receive(step, new)
        outcome.added += len(new)
        outcome.total_cents -= sum(entry.amount_cents for entry in new)
    outcome.stop_if_wrong()


def _already_posted(payment: OfficePayment, key: str, entries: list[Entry]) -> Entry | None:
    """The same row in an earlier file, or the same numbered payment keyed within a few days."""
    reversed_ids = {entry.reverses_id for entry in entries}
    for entry in entries:
        is_same_check = (
            payment.reference.isdecimal()
            and (entry.method, entry.reference.lstrip("0"), -entry.amount_cents)
            == (payment.method, payment.reference.lstrip("0"), payment.amount_cents)
            and abs(entry.effective_at - payment.received_at) < _FEW_DAYS
        )
        if entry.key == key or (is_same_check and entry.id not in reversed_ids):
            return entry
    return None


def _method(text: str) -> str:
    name = re.sub(r"[ -]+", "_", re.sub("['’]", "", text.lower()))
    name = _OTHER_NAMES.get(name, name)
    if name not in METHODS:
        raise InvalidValue(f"must be {alternatives(METHODS)}")
    return name
