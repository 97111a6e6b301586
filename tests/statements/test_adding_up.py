"""Whatever the ledger holds, every bill adds up to its amount due. No instance is started."""

from datetime import date, datetime, timedelta
from random import Random

import pytest

from portal.accounts.tables import Account
from portal.billing.statement import build_statement
from portal.billing.tables import Bill, BillLine
from portal.core.calendar import add_months
from portal.language.phrases import phrase
from portal.ledger.allocation import PLAN_KINDS, allocate_payments
from portal.ledger.enums import Cause, EntryKind
from portal.ledger.values import EntryValue, pending_payment
from portal.policy.loader import load_policy
from portal.rating.enums import LineKind
from portal.snapshots.account import AccountSnapshot
from portal.snapshots.amount_due import amount_due_without_forecast
from portal.statements.building import AccountFacts, StatementBuilder
from portal.statements.condensing import condensed
from portal.statements.enums import RowKind, Settlement
from portal.statements.settlement import settlements_in

POLICY = load_policy("example")


class Books:
    """One account's ledger, written by hand."""

    def __init__(self):
        self.now = POLICY.calendar.instant(datetime(2026, 1, 20, 9))
        self.account = Account(id=1, number="1", created_at=self.now)
        self.entries, self.bills, self.pending = [], [], []

    @property
    def today(self):
        return POLICY.calendar.day_of(self.now)

    @property
    def snapshot(self):
        return AccountSnapshot(
            self.account, sorted(self.entries, key=lambda entry: entry.effective_at), self.pending
        )

    @property
    def due(self):
        entries = [*self.snapshot.entries, *self.pending]
        return amount_due_without_forecast(entries, allocate_payments(entries), POLICY, self.now)

    def wait(self, days):
        self.now += timedelta(days=days, minutes=1)

    def post(self, kind, cents, cause=Cause.REQUEST, at=None, **more):
        more.setdefault("stored_description", kind.value)
        self.entries.append(
            EntryValue(len(self.entries) + 1, kind, cause, cents, at or self.now, self.now, **more)
        )
        return self.entries[-1]

    def bill(self, *lines):
        """Each line is its cents, or its book, kind, description and cents."""
        lines = [line if isinstance(line, tuple) else ("water", "fixed", "Minimum", line) for line in lines]
        due_on, total_cents = POLICY.due_date(self.today), sum(line[-1] for line in lines)
        entry = self.post(EntryKind.BILL, total_cents, Cause.BILL_RUN, due_on=due_on)
        bill = Bill(
            entry_id=entry.id, dated_on=self.today, due_on=due_on, total_cents=total_cents, class_name=""
        )
        bill.starts_on, bill.ends_on = add_months(self.today, -1), self.today
        bill.lines = [
            BillLine(
                book=f"revenue:{book}",
                kind=LineKind(kind),
                description=words,
                working=phrase("Meter"),
                amount_cents=cents,
            )
            for book, kind, words, cents in lines
        ]
        self.bills.append(bill)
        return bill

    def pay(self, cents, days_ago=0):
        return self.post(
            EntryKind.PAYMENT, -cents, Cause.COUNTER_PAYMENT, self.now - timedelta(days=days_ago)
        )

    def reverse(self, entry):
        self.post(EntryKind.REVERSAL, -entry.amount_cents, reverses_id=entry.id)

    def start_plan(self, months, down_cents=0):
        """All that is owed goes on it."""
        charges, plan_id = self.snapshot.open_items.charges, len(self.entries)
        for charge in charges:
            self.post(
                EntryKind.ARRANGEMENT, -charge.unpaid_cents, cause_id=plan_id, settles_id=charge.entry.id
            )
        if down_cents:
            self.post(
                EntryKind.DOWN_PAYMENT, down_cents, cause_id=plan_id, due_on=self.today + timedelta(days=5)
            )
        each, odd = divmod(sum(charge.unpaid_cents for charge in charges) - down_cents, months)
        first_due_on = POLICY.due_date(self.today)
        for month, cents in enumerate([each] * (months - 1) + [each + odd]):
            self.post(EntryKind.INSTALLMENT, cents, cause_id=plan_id, due_on=add_months(first_due_on, month))

    def statement(self, bill):
        facts = AccountFacts(
            build_statement(POLICY.calendar, self.snapshot, self.bills), self.due, (), None, ()
        )
        return StatementBuilder(POLICY, self.now, facts, bill, None, (), ()).build()

    def rows(self, bill):
        return rows_of(self.statement(bill).sums)


def rows_of(sums):
    """Adds them up as a pencil would, and gives each label with its cents."""
    rows, running_cents = [], 0
    for part in sums:
        assert all(row.cents for row in part.rows)
        running_cents += sum(row.cents for row in part.rows)
        rows += [(str(row.label), row.cents) for row in part.rows] + [(str(part.label), part.total_cents)]
        assert running_cents == part.total_cents, rows
    return rows


def do_something(books, dice):
    cents = dice.randint(1, 20_000)
    reversed_ids = {entry.reverses_id for entry in books.entries}
    reversible = (EntryKind.PAYMENT, EntryKind.FEE, EntryKind.CHARGE, EntryKind.BILL)
    standing = [entry for entry in books.entries if entry.kind in reversible and entry.id not in reversed_ids]
    installments = [entry for entry in books.entries if entry.kind == EntryKind.INSTALLMENT]
    match dice.randrange(14):
        case 0 | 1 | 2:
            books.bill(
                dice.choice([cents, cents, 0, -cents // 9]),
                ("sewer", "usage", "Sewer", dice.choice([0, 650])),
            )
        case 3 | 4:
            books.pay(dice.choice([cents, books.due.pay_now_cents or 1]), dice.choice([0, 0, 20]))
        case 5:
            books.post(EntryKind.FEE, cents, due_on=books.today)
        case 6:
            books.post(EntryKind.CHARGE, cents, due_on=dice.choice([None, books.today + timedelta(days=45)]))
        case 7:
            books.post(dice.choice([EntryKind.CREDIT, EntryKind.DEPOSIT, EntryKind.SET_ASIDE]), -cents)
        case 8 if standing:
            books.reverse(dice.choice(standing))
        case 9 if books.snapshot.balance_cents > 1000:
            books.start_plan(dice.randint(1, 8), dice.choice([0, 500]))
        case 10 if installments:
            books.post(
                EntryKind.PLAN_END, 0, settles_id=installments[-1].id, due_on=POLICY.due_date(books.today)
            )
        case 11:
            books.pending.append(pending_payment(cents, books.now))
        case 12 if books.pending:
            cleared = books.pending.pop(0)
            books.post(EntryKind.PAYMENT, cleared.amount_cents, Cause.ONLINE_PAYMENT, cleared.effective_at)
        case 13:
            books.post(EntryKind.SET_ASIDE, cents, due_on=POLICY.due_date(books.today))


@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 300), marks=pytest.mark.long)])
@pytest.mark.long
def test_every_bill_of_a_random_ledger_adds_up_and_keeps_saying_what_it_asked_for(seeds):
    for seed in seeds:
        books, dice, asked_cents = Books(), Random(seed), {}
        for _ in range(30):
            books.wait(dice.choice([0, 1, 5, 20]))
            do_something(books, dice)
            for bill in books.bills[-1:]:
                asked_cents.setdefault(bill.entry_id, books.due.pay_now_cents)
                statement = books.statement(bill)
                _label, total_cents = rows_of(statement.sums)[-1]
                assert rows_of(condensed(statement, 6))[-1][1] == total_cents, seed
                if statement.is_current:
                    assert max(total_cents, 0) == books.due.pay_now_cents, seed

        previous_cents = 0
        for bill in books.bills:
            as_posted, *_since = sums = books.statement(bill).sums
            rows_of(sums)
            assert max(as_posted.total_cents, 0) == asked_cents[bill.entry_id], seed
            brought = [row.cents for row in as_posted.rows if row.kind == RowKind.PREVIOUS_BALANCE]
            assert sum(brought) == previous_cents, seed
            previous_cents = as_posted.total_cents


@pytest.fixture
def on_a_plan():
    """$115.36 is on six installments. The first is paid, and a bill of $53.95 has come."""
    books = Books()
    books.bill(11536)
    books.wait(1)
    books.start_plan(6)
    books.wait(10)
    books.pay(1922)
    books.wait(25)
    books.bill(5395)
    return books


def test_a_plan_shows_its_installment_and_what_is_left(on_a_plan):
    bill = on_a_plan.bills[-1]
    assert on_a_plan.rows(bill) == [
        ("Previous balance", 11536),
        ("Payment, thank you", -1922),
        ("New charges for water", 5395),
        ("Moved to your payment plan", -11536),
        ("Installment 1 of 6", 1922),
        ("Installment 2 of 6", 1922),
        ("Amount due", 7317),
    ]
    assert str(on_a_plan.statement(bill).plan_note) == "Left on your payment plan after this: $76.92."


def test_what_is_paid_beyond_the_amount_due_goes_to_the_plan_and_says_so(on_a_plan):
    on_a_plan.wait(5)
    on_a_plan.pay(7317 + 1922 + 1922)
    on_a_plan.wait(25)
    assert on_a_plan.rows(on_a_plan.bill(3000)) == [
        ("Previous balance", 7317),
        ("Payment, thank you", -11161),
        ("New charges for water", 3000),
        ("Installment 3 of 6", 1922),
        ("Paid ahead on your plan", 1922),
        ("Amount due", 3000),
    ]


def test_a_plan_that_ends_early_asks_for_the_rest_in_one_row(on_a_plan):
    first = next(entry for entry in on_a_plan.entries if entry.kind in PLAN_KINDS)
    on_a_plan.wait(1)
    on_a_plan.post(EntryKind.PLAN_END, 0, settles_id=first.id, due_on=date(2026, 3, 15))
    assert on_a_plan.rows(on_a_plan.bills[-1])[-3:] == [
        ("Total on Feb 25", 7317),
        ("Installments 3 to 6 of 6", 7692),
        ("Amount due", 15009),
    ]


def test_a_bill_on_a_plan_is_paid_only_once_the_plan_is_even_if_another_replaces_it(on_a_plan):
    assert settlements_in(on_a_plan.snapshot)[1] == Settlement.ON_A_PLAN
    on_a_plan.start_plan(3)
    assert settlements_in(on_a_plan.snapshot)[1] == Settlement.ON_A_PLAN
    on_a_plan.pay(15009)
    assert settlements_in(on_a_plan.snapshot)[1] == Settlement.PAID


@pytest.mark.parametrize(
    ("kind", "settlement"),
    [(EntryKind.SET_ASIDE, Settlement.SET_ASIDE), (EntryKind.ARRANGEMENT, Settlement.ON_A_PLAN)],
)
def test_debt_that_leaves_the_balance_unpaid_is_not_called_paid(kind, settlement):
    books = Books()
    paid = books.bill(3000)
    books.pay(3000)
    moved = books.bill(5000)
    books.wait(1)
    books.post(kind, -5000)
    assert settlements_in(books.snapshot) == {paid.entry_id: Settlement.PAID, moved.entry_id: settlement}


def test_a_charge_that_waits_for_the_next_bill_is_shown_and_taken_out_again():
    books = Books()
    first = books.bill(5000)
    books.wait(1)
    books.post(EntryKind.CHARGE, 2500, stored_description="Meter test")
    books.pending.append(pending_payment(1000, books.now))
    assert books.rows(first)[1:] == [
        ("Total on Jan 20", 5000),
        ("Payment processing, thank you", -1000),
        ("Meter test", 2500),
        ("Left for your next bill", -2500),
        ("Amount due", 4000),
    ]


def test_a_postcard_gives_up_tiers_before_trash_and_tax_and_has_no_line_of_nothing():
    books = Books()
    tiers = [("water", "usage", f"Tier {tier}", 700 if tier < 9 else 0) for tier in range(12)]
    bill = books.bill(3000, *tiers, ("water", "fixed", "Trash", 1800), ("sales tax", "usage", "Tax", 412))
    assert rows_of(condensed(books.statement(bill), 11)) == [
        ("Minimum", 3000),
        ("Water usage", 6300),
        ("Trash", 1800),
        ("Tax", 412),
        ("Amount due", 11512),
    ]
    assert rows_of(condensed(books.statement(bill), 2)) == [
        ("New charges for water", 11100),
        ("New charges for sales tax", 412),
        ("Amount due", 11512),
    ]
