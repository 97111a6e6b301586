"""Money that reaches the office, and the one door through which every payment enters the ledger."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from itertools import takewhile

from sqlalchemy import Select, select

from portal.accounts import audit
from portal.accounts.lookup import lock_account, lock_accounts
from portal.accounts.tables import Account
from portal.core.errors import InvalidAnswer, InvalidValue, NotFound, PortalError
from portal.core.money import dollars
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.ledger import books
from portal.ledger.balances import entries_of
from portal.ledger.pending import pending_cents
from portal.ledger.posting import UNDONE, build_entry, find_entry
from portal.ledger.tables import Entry
from portal.payments.limits import check_allowed
from portal.payments.notifications import notify_of_payments
from portal.prepay.terms import pay_toward_old_debt
from portal.servicing.account_rules import apply_account_rules

METHODS = {
    "check": "Check",
    "cash": "Cash",
    "money_order": "Money order",
    "cashiers_check": "Cashier's check",
    "card": "Card",
    "bank": "Bank",
    "other": "Other",
}
CERTIFIED = ("cash", "cashiers_check", "money_order")
_UNREMARKABLE_CREDIT_CENTS = 10_000
_UNREMARKABLE_DAYS_AGO = 30


@dataclass(frozen=True)
class OfficePayment:
    account_id: int
    amount_cents: int
    received_at: datetime
    method: str = "check"
    reference: str = ""

    def __post_init__(self) -> None:
        if self.amount_cents <= 0:
            raise InvalidValue("must be more than zero", "amount")


class NeedsConfirmation(PortalError):
    """The payment looks like a slip. It posts once the clerk has accepted each doubt."""

    def __init__(self, doubts: list[str]) -> None:
        super().__init__(" ".join(doubts))
        self.doubts = doubts


def received_at(step: Step, day: date, wall_time: time | None = None) -> datetime:
    """When a payment counts from. A date alone means the middle of office hours, and no later than now."""
    if wall_time is not None:
        moment = step.calendar.instant(datetime.combine(day, wall_time))
    else:
        hours = step.policy.district
        opens, closes = step.calendar.at(day, hours.office_opens), step.calendar.at(day, hours.office_closes)
        moment = opens + (closes - opens) / 2
        moment = min(moment, step.now) if day <= step.today else moment
    if moment > step.now:
        raise InvalidValue("is in the future", "date")
    return moment


def receive(
    step: Step, entries: Sequence[Entry], has_a_receipt: str = "", *, is_announced: bool = True
) -> None:
    """Posts new payments, with all that follows. `has_a_receipt` is an address that has had its email."""
    accounts = {
        account.id: account for account in lock_accounts(step, (entry.account_id for entry in entries))
    }
    step.db.add_all(entries)
    step.db.flush()
    for entry in entries:
        accounts[entry.account_id].schedule_rules_from(entry.effective_at)
        if accounts[entry.account_id].plan == "prepay":
            pay_toward_old_debt(step, entry)
    apply_account_rules(step, list(accounts.values()))
    if is_announced:
        notify_of_payments(step, [(accounts[entry.account_id], entry) for entry in entries], has_a_receipt)


def payment_entry(step: Step, payment: OfficePayment, key: str) -> Entry:
    description = f"{METHODS[payment.method]} payment" + (
        f" ({payment.reference})" if payment.reference else ""
    )
    against = {books.CASH: payment.amount_cents}
    entry = build_entry(
        step, payment.account_id, key, "payment", description, against, effective_at=payment.received_at
    )
    entry.method, entry.reference = payment.method, payment.reference
    return entry


def take_payment(step: Step, payment: OfficePayment, form_id: str, accepted: Collection[str] = ()) -> Entry:
    """At the counter. Sending the same form twice posts once."""
    account = lock_account(step, payment.account_id)
    key = f"counter:{payment.account_id}:{form_id}"
    if posted := find_entry(step, key):
        if (-posted.amount_cents, posted.method) != (payment.amount_cents, payment.method):
            raise PortalError(
                f"This form has already posted {dollars(-posted.amount_cents)}. Start a new payment."
            )
        return posted
    check_allowed(step, account.id, payment.method, payment.received_at)
    doubts = list(_doubts(step, account, payment))
    if not set(doubts) <= set(accepted):
        raise NeedsConfirmation(doubts)
    receive(step, [entry := payment_entry(step, payment, key)])
    audit.record(step, payment.account_id, f"Posted {dollars(payment.amount_cents)}: {entry.description}")
    return entry


def take_batch(
    step: Step, payments: Mapping[int, OfficePayment], form_id: str, accepted: Collection[str]
) -> None:
    """All of them, by their line numbers, or none. `Doubtful` has the doubts about every line."""
    lock_accounts(step, (each.account_id for each in payments.values()))
    doubts = []
    for line, payment in payments.items():
        try:
            try:
                take_payment(step, payment, f"{form_id}:{line}")
            except NeedsConfirmation as doubtful:
                doubts += [
                    f"Line {line}: {words.replace('already posted', 'already posted, or in this batch,')}"
                    for words in doubtful.doubts
                ]
                take_payment(step, payment, f"{form_id}:{line}", doubtful.doubts)
        except PortalError as error:
            raise InvalidAnswer(f"Line {line}: {error}", f"account_{line}") from None
    if not set(doubts) <= set(accepted):
        raise NeedsConfirmation(doubts)


def _doubts(step: Step, account: Account, payment: OfficePayment) -> Iterator[str]:
    entries, day = entries_of(step, payment.account_id), step.calendar.day_of(payment.received_at)
    reversed_ids, amount = {entry.reverses_id for entry in entries}, dollars(payment.amount_cents)
    for entry in entries:
        its_day = step.calendar.day_of(entry.effective_at)
        is_alike = (-entry.amount_cents, its_day) == (
            payment.amount_cents,
            day,
        ) or entry.reference.lstrip("0") == payment.reference.lstrip("0") != ""
        if entry.kind == "payment" and is_alike and entry.id not in reversed_ids:
            its_amount = dollars(-entry.amount_cents)
            yield f"{entry.description} of {its_amount} is already posted for {long_date(its_day)}."
    credit = payment.amount_cents - sum(entry.amount_cents for entry in entries)
    if complaint := under_prepay_minimum(step, account, payment.amount_cents):
        yield complaint
    if needs_certified_funds(step, account, payment.method):
        yield "This will not turn service back on. That takes cash, a money order or a cashier's check."
    if coming := pending_cents(step, account.id):
        yield f"A bank payment of {dollars(coming)} is processing."
    if credit > _UNREMARKABLE_CREDIT_CENTS * (1 if account.plan == "standard" else 5):
        yield f"{amount} would leave the account {dollars(credit)} in credit."
    if (step.today - day).days > _UNREMARKABLE_DAYS_AGO:
        yield f"{long_date(day)} is more than {_UNREMARKABLE_DAYS_AGO} days ago."


def under_prepay_minimum(step: Step, account: Account, cents: int) -> str:
    least = step.policy.prepay.least_payment if step.policy.prepay and account.plan == "prepay" else 0
    return f"{dollars(cents)} is under the least prepay payment, {dollars(least)}." if cents < least else ""


def needs_certified_funds(step: Step, account: Account, method: str) -> bool:
    rules = step.policy.requests.move_out
    return bool(
        rules
        and rules.shuts_off_until == "paid"
        and "moved_out" in account.shutoffs
        and method not in CERTIFIED
    )


def lock_payment(step: Step, entry_id: int) -> tuple[Entry, Account]:
    payment = find_payment(step, entry_id)
    return payment, lock_account(step, payment.account_id)


def find_payment(step: Step, entry_id: int) -> Entry:
    entry = step.db.get(Entry, entry_id)
    if entry is None or entry.kind != "payment":
        raise NotFound("There is no such payment.")
    return entry


def with_payment_numbered(text: str) -> Select[int]:
    return select(Entry.account_id).where(Entry.reference.in_({text, text.upper(), text.lower()}))


def is_online(entry: Entry) -> bool:
    return any(side.book == books.CARD_CLEARING for side in entry.postings)


def fees_undone_by(step: Step, payment: Entry) -> list[Entry]:
    """The reversals that its own review posted, straight after it."""
    later = (
        select(Entry).where(Entry.account_id == payment.account_id, Entry.id > payment.id).order_by(Entry.id)
    )
    at_once = step.db.scalars(later.where(Entry.recorded_at == payment.recorded_at))
    return list(takewhile(lambda entry: entry.reason == UNDONE, at_once))
