"""A state machine that plays years of office work, and keeps its own simple account of what it did.

The wayward member pays late, in part or not at all. The prompt member pays each bill on the day it is
posted. Where the policy has prepay, a third member is on it.
"""

import shutil
from collections import Counter, defaultdict
from contextlib import contextmanager
from datetime import timedelta
from itertools import count

from hypothesis import HealthCheck, Phase, assume, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from sqlalchemy import select

from portal.accounts.enums import AccountStatus
from portal.accounts.lookup import lock_account
from portal.accounts.tables import Account
from portal.billing.run import run_bills
from portal.billing.tables import IS_CANCELED, Bill
from portal.core.errors import PortalError
from portal.core.files import MediaType
from portal.fieldwork.enums import OrderKind
from portal.fieldwork.orders import open_orders
from portal.identity.secrets import digest
from portal.identity.tables import Login
from portal.imports.enums import ImportKind
from portal.imports.run import import_file
from portal.ledger.allocation import FEE_KINDS
from portal.ledger.balances import balance_of, open_items_of
from portal.ledger.enums import Cause, EntryKind, PaymentMethod
from portal.ledger.tables import Entry
from portal.metering.tables import Span, UsagePeriod
from portal.operations.verify import find_faults
from portal.payments.counter.corrections import reverse_mistake
from portal.payments.counter.taking import take_payment
from portal.payments.errors import NeedsConfirmation
from portal.payments.receiving import OfficePayment
from portal.payments.reversals.returns import return_payment
from portal.policy.loader import shipped_names
from portal.requests import deciding, signing
from portal.requests.catalog import available_requests
from portal.requests.enums import QuestionType, RequestKind, RequestStatus
from portal.requests.tables import Request
from portal.requests.uploads import UploadedFile
from portal.servicing.corrections import cancel_bill, post_adjustment
from portal.servicing.visits import Findings, close_order
from portal.servicing.waivers_and_holds import waive_fee
from portal.worker.sandbox_clock import do_what_is_due, move_clock
from tests.support.files import photo_bytes
from tests.support.utility import Utility

POLICIES = shipped_names()
WAYWARD, PROMPT, PREPAY = 1, 2, 3
# They would leave the rest of a run with nothing to do.
_ENDINGS = (RequestKind.MOVE_OUT, RequestKind.TRANSFER, RequestKind.FORFEITURE)
_SAMPLE_ANSWERS = {
    QuestionType.MONEY: "5",
    QuestionType.NUMBER: "1",
    QuestionType.EMAIL: "other@example.com",
    QuestionType.PHONE: "(405) 555-0190",
}
picks, downtime = st.integers(0, 11), st.sampled_from([True, False])


class Years(RuleBasedStateMachine):
    def __init__(self, utility, policy, met, with_prepay):
        super().__init__()
        self.utility, self.met, self.forms, self.doings = utility, met, count(), count()
        utility.start(policy, at="2026-01-20T09:00")
        self.district = utility.district
        for number in (WAYWARD, PROMPT):
            utility.add_account(number, meter_size="3/4", email=f"{number}@example.com")
        with self.district.write() as step:
            step.db.add(Login(email="1@example.com", name="Sample Owner", password_hash=""))
            self.began, classes = step.now, list(step.policy.classes)
        self.accounts = [WAYWARD, PROMPT]
        if step.policy.prepay and with_prepay:
            utility.add_account(PREPAY, class_=classes[-1], plan="prepay", email="3@example.com")
            self.accounts.append(PREPAY)
        self.scale = 100 if step.policy.classes[classes[0]].unit.startswith("gal") else 1
        self.registers, self.billed_cents, self.rows = Counter(), 0, []
        self.payments, self.returned = {}, set()  # By entry id: the account, its form and the payment.

    @initialize(usual=st.integers(0, 90))
    def the_prompt_member_has_a_habit(self, usual):
        assume(usual)  # Hypothesis begins with a run of all the simplest choices, which is one rule repeated.
        self.usual = usual

    def teardown(self):
        with self.district.read() as step:
            self.met["days"] += (step.now - self.began).days
            self.met.update(f"{each.kind} entries" for each in step.db.scalars(select(Entry)))
        self.met.update(f"{kind} orders" for kind, _ in self.utility.orders())
        self.utility.__exit__()

    @contextmanager
    def attempt(self, name):
        """One step, which the district's rules may refuse."""
        try:
            with self.district.write("clerk@example.com") as step:
                yield step
            self.met[name] += 1
        except PortalError:
            self.met["refusals"] += 1
        do_what_is_due(self.district)

    @rule(days=st.sampled_from([9, 1, 20, 45, 120]), hours=st.integers(0, 23), is_worker_down=downtime)
    def time_passes(self, days, hours, is_worker_down):
        with self.district.read() as step:
            moment = step.now + timedelta(days=days, hours=hours)
        if is_worker_down:
            self.utility.skip_to(moment.isoformat())
        move_clock(self.district, moment)

    @rule(used=st.sampled_from([50, 0, 37, 83, 400]), is_worker_down=downtime)
    def a_month_is_read_and_billed(self, used, is_worker_down):
        self.time_passes(30, 0, is_worker_down)
        with self.district.read() as step:
            today = step.today
        self.registers.update(
            {each: (self.usual if each == PROMPT else used) * self.scale for each in self.accounts}
        )
        rows = [f"{each},{today},{self.registers[each]}" for each in self.accounts]
        import_file(
            self.district, ImportKind.READS, "\n".join(["account,date,read", *rows]), "reads.csv", "clerk"
        )
        self.bill()

    @rule(pick=picks, percent=st.sampled_from([100, 50, 99, 150]), days_ago=st.sampled_from([0, 3, 25]))
    def someone_pays(self, pick, percent, days_ago):
        account = PREPAY if PREPAY in self.accounts and pick % 2 else WAYWARD
        self.pay(account, percent, days_ago, PaymentMethod.CHECK if pick < 8 else PaymentMethod.CASH)
        self.move_on()

    @precondition(lambda self: self.checks())
    @rule(pick=picks, is_by_the_bank=st.booleans())
    def a_payment_is_reversed(self, pick, is_by_the_bank):
        entry_id = _one_of(self.checks(), pick)
        with self.attempt("returns" if is_by_the_bank else "reversals") as step:
            for _ in range(2):
                (return_payment if is_by_the_bank else reverse_mistake)(step, entry_id, "Sample")
            del self.payments[entry_id]
            self.returned |= {entry_id} if is_by_the_bank else set()
        self.move_on()

    @precondition(lambda self: self.billed_cents)
    @rule(pick=st.integers(0, 2), is_billed_again=st.booleans())
    def bills_are_canceled(self, pick, is_billed_again):
        with self.attempt("canceled bills") as step:
            bills = _uncanceled_bills(step, WAYWARD)[-1 - pick :]
            _require(bills)
            cancel_bill(step, bills[0].id, "Sample")
            self.billed_cents -= sum(each.total_cents for each in bills)
        if is_billed_again:
            self.bill()
        self.move_on()

    @rule(pick=picks, cents=st.integers(-5000, 5000).filter(bool))
    def the_office_waives_or_adjusts(self, pick, cents):
        with self.attempt("waivers and adjustments") as step:
            if fees := [each for each in _unreversed_entries(step, WAYWARD) if each.kind in FEE_KINDS]:
                waive_fee(step, _one_of(fees, pick).id, "Sample")
            else:
                post_adjustment(
                    step, WAYWARD, abs(cents), "Sample", str(next(self.forms)), is_credit=cents < 0
                )
        self.move_on()

    @rule(pick=picks, decision=st.sampled_from(["approve", "wait", "approve", "decline"]))
    def the_member_asks(self, pick, decision):
        with self.attempt("requests") as step:
            account, login = lock_account(step, WAYWARD), step.db.scalar(select(Login))
            offered = available_requests(step, login, account, account.occupancies[0])
            handlers = [handler for handler, refusal in offered if not (refusal or handler.kind in _ENDINGS)]
            _require(handlers)
            handler = _one_of(handlers, pick)
            photo = UploadedFile(MediaType.JPEG, photo_bytes())
            files = {question.name: photo for question in handler.questions() if question.is_file}
            signing.save_draft(handler, _answers(step, handler.questions()), files)
            signing.sign(handler, "Sample Owner", digest(signing.terms_of(handler)))
        with self.district.read() as step:
            waiting = step.db.scalars(select(Request.id).filter_by(status=RequestStatus.WAITING)).all()
        for request_id in waiting if decision != "wait" else []:
            with self.attempt(f"requests {decision}d") as step:
                handler = deciding.lock_request(step, request_id)
                if decision == "approve":
                    deciding.approve(handler, _answers(step, handler.staff_questions()))
                    self.met[f"approved: {handler.kind}"] += 1
                else:
                    deciding.decline(handler, "Sample")
        self.move_on()

    def move_on(self):
        """Hypothesis leaves some rules out of each run, and the months must pass in all of them."""
        if next(self.doings) % 2:
            self.the_books_hold()
            self.a_month_is_read_and_billed(50, is_worker_down=True)

    def bill(self):
        self.billed_cents += run_bills(self.district, "clerk").total_cents
        assert run_bills(self.district, "clerk").bills == 0
        self.pay(PROMPT, 100, 0, PaymentMethod.CASH)
        with self.district.read() as step:
            orders = [
                each.id for each in open_orders(step) if each.kind in (OrderKind.LOCK, OrderKind.UNLOCK)
            ]
        for order_id in orders:
            with self.attempt("orders closed") as step:
                close_order(step, order_id, Findings())

    def pay(self, account, percent, days_ago, method):
        with self.attempt("payments") as step:
            cents = balance_of(step, account) * percent // 100
            cents = cents if account == PROMPT else max(cents, 2500)
            at = max(step.now - timedelta(days=days_ago), self.began)
            form = OfficePayment(account, cents, at, method), str(next(self.forms))
            try:
                entry = take_payment(step, *form)
            except NeedsConfirmation as error:
                entry = take_payment(step, *form, error.tokens)
            assert take_payment(step, *form).id == entry.id  # The form is sent twice.
            self.payments[entry.id] = form

    def checks(self):
        return [key for key, (payment, _) in self.payments.items() if payment.method == PaymentMethod.CHECK]

    @invariant()
    def the_books_hold(self):
        self.met["checks"] += 1
        with self.district.read() as step:
            assert list(find_faults(step)) == []
            rows = step.db.execute(select(Entry.__table__).order_by(Entry.id)).all()
            assert rows[: len(self.rows)] == self.rows, "An entry has changed."
            self.rows = rows
            bills = [
                each
                for number in self.accounts
                for each in _unreversed_entries(step, number)
                if each.kind == EntryKind.BILL
            ]
            assert sum(each.amount_cents for each in bills) == self.billed_cents
            for account in step.db.scalars(select(Account)):
                assert not account.rules_error
                self.check_the_balance(step, account)
                self.check_the_fees(step, account)
                self.check_the_usage(step, account)

    def check_the_balance(self, step, account):
        entries, balance = _unreversed_entries(step, account.id), balance_of(step, account.id)
        paid = sum(each.amount_cents for each, _ in self.payments.values() if each.account_id == account.id)
        assert balance == sum(each.amount_cents for each in entries if each.kind != EntryKind.PAYMENT) - paid
        assert sum(each.unpaid_cents for each in open_items_of(step, account.id).charges) == max(balance, 0)
        if account.status == AccountStatus.LOCKED:
            self.met["checks while locked"] += 1
            is_prepay, cutoff = account.is_prepay, step.policy.delinquency.cutoff
            credit = step.policy.prepay.reconnect_credit if is_prepay else cutoff and cutoff.reconnect_fee
            assert balance > -(credit or 0), "It is locked, though it has paid enough to be restored."
        if account.id == PROMPT:
            assert (account.status, balance) == (AccountStatus.ACTIVE, 0)
            assert {each.kind for each in entries} <= {EntryKind.BILL, EntryKind.PAYMENT}

    def check_the_fees(self, step, account):
        fees = [
            each
            for each in _unreversed_entries(step, account.id)
            if each.kind in (*FEE_KINDS, EntryKind.INTEREST)
        ]
        for_returns = [each for each in fees if each.cause == Cause.RETURNED_PAYMENT_FEE]
        assert {each.cause_id for each in for_returns} <= self.returned
        alike = defaultdict(list)
        for each in fees:
            if "returned" not in each.key and each.cause != Cause.REQUEST:
                alike[each.effective_at, str(each.full_description)].append(each)
        for same in (each for each in alike.values() if each[1:]):
            # Two bills that fall due together can each earn the same penalty.
            due = Counter(bill.due_on for bill in _uncanceled_bills(step, account.id))
            most = max(due.values(), default=1) if same[0].kind == EntryKind.PENALTY else 1
            assert len(same) <= most, f"It is charged {len(same)} times: {same[0].full_description}"

    def check_the_usage(self, step, account):
        """The bills that stand cover the meter's turns once each."""
        query = select(Span.from_register, Span.to_register).select_from(Bill).join(Bill.periods)
        query = query.join(UsagePeriod.spans).where(Bill.account_id == account.id, ~IS_CANCELED)
        reached = 0
        for start, end in sorted(step.db.execute(query)):
            assert start >= reached if account.id == WAYWARD else start == reached
            reached = end
        assert reached <= self.registers[account.id]


def play(folder, policy, runs, steps, *, is_repeatable=True, with_prepay=True):
    """Returns a count of what the runs met."""
    met, home = Counter(), folder / "years"

    def machine():
        shutil.rmtree(home, ignore_errors=True)
        home.mkdir()
        return Years(Utility(home, ""), policy, met, with_prepay)

    limits = settings(
        max_examples=runs,
        stateful_step_count=steps,
        phases=[Phase.generate] if is_repeatable else [Phase.generate, Phase.shrink],
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(policy)(machine) if is_repeatable else machine, settings=limits)
    return met


def _unreversed_entries(step, account_id):
    """The entries that are neither reversed nor reversals."""
    entries = step.db.scalars(select(Entry).filter_by(account_id=account_id).order_by(Entry.id)).all()
    undone = {each.reverses_id for each in entries}
    return [each for each in entries if each.id not in undone and not each.reverses_id]


def _uncanceled_bills(step, account_id):
    return step.db.scalars(
        select(Bill).where(Bill.account_id == account_id, ~IS_CANCELED).order_by(Bill.id)
    ).all()


def _answers(step, questions):
    answers = {}
    for question in questions:
        if question.is_file or question.is_optional:
            continue
        day = step.today + timedelta(days=-3 if question.name == "repaired_on" else 6)
        sample = (
            str(day) if question.type == QuestionType.DATE else _SAMPLE_ANSWERS.get(question.type, "Sample")
        )
        answers[question.name] = next(iter(question.options)) if question.options else sample
    return answers


def _one_of(things, pick):
    return things[-1 - pick % len(things)]


def _require(things):
    if not things:
        raise PortalError("There is nothing to act on.")
