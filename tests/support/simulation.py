"""Months of payments through the real SDK, with everything going wrong, and then a count of every cent.

The seed fixes each choice that the simulation makes. Stripe's side is judged from its own charges, refunds
and disputes, without the portal's copy of them.
"""

import time
from collections import Counter
from datetime import UTC, date, datetime
from random import Random
from unittest.mock import patch

from sqlalchemy import func, select

from portal.accounts.tables import Account
from portal.identity.claims import link_login
from portal.identity.tables import Login
from portal.ledger import books
from portal.ledger.enums import Cause
from portal.ledger.tables import Entry, Posting
from portal.operations.verify import find_faults
from portal.payments.enums import ReversalStatus
from portal.payments.tables import Attempt, PaymentReversal
from portal.reports.enums import DifferenceKind
from portal.reports.reconciliation import reconcile
from tests.support.loopback import serving
from tests.support.portal_process import TIMEOUT_SECONDS, Killed, PortalProcess
from tests.support.stripe_books import Refusal
from tests.support.stripe_server import StripeServer, signed

_HOUR = 3600
_DAY = 86400
_START = datetime(2026, 1, 20, 15, tzinfo=UTC).timestamp()
_RETURNED_FEE = 3500


class Simulation:
    def __init__(self, utility, payments, seed, *, days, trouble=1):
        """`trouble` multiplies the rates of faults, refunds and disputes, so that a short run meets them."""
        self.utility = utility
        self.payments = payments
        self.days = days
        self.trouble = trouble
        self.chance = Random(seed)
        self.now = _START
        self.met = Counter()  # How often each thing has happened.
        self.accounts = max(payments * 15 // days // 2, 8)
        self.portal = PortalProcess(utility.folder)
        self.stripe = StripeServer()
        self.stripe.now = lambda: self.now
        self.stripe.hang_seconds = TIMEOUT_SECONDS + 0.05
        self.later = []  # Pairs of a time and what happens then.
        self.is_calm = False
        self._open = []

    def run(self):
        """Returns the faults in the result."""
        with serving(self.stripe.app) as self.stripe.url:
            self._open_the_district()
            self.stripe.next_fault = self._fault
            try:
                self._live()
            finally:
                self.portal.stop()
        return self.faults()

    def faults(self):
        with patch.object(time, "time", lambda: self.now), self.utility.district.read() as step:
            return [*find_faults(step), *self._audit(step)]

    def _open_the_district(self):
        self.utility.configure(**self.stripe.settings)
        with patch.object(time, "time", lambda: self.now):
            self.utility.start(at=None)
            rows = [
                f"{n},Sample,{n} Sample Road,residential,2025-12-15,0,80" for n in range(1, self.accounts + 1)
            ]
            self.utility.load(
                "accounts",
                "\n".join(["account,name,service_address,class,last_read_date,last_read,balance", *rows]),
            )
            with self.utility.district.write() as step:
                for account in step.db.scalars(select(Account)).all():
                    login = Login(email=f"{account.id}@example.com", name="Sample", password_hash="")
                    step.db.add(login)
                    step.db.flush()
                    link_login(step, login, account.occupancies[0])

    def _live(self):
        for account in range(1, self.accounts + 1, 3):
            self._start_autopay(account)
        next_round = self.now
        billed = 0
        while len(self.stripe.by_kind["charge"]) < self.payments:
            self.now += self.days * _DAY / self.payments
            self._pay()
            self._catch_up()
            if self.now > _START + (6 + 31 * billed) * _DAY:
                billed += 1
                day = datetime.fromtimestamp(self.now - _DAY, UTC).date()
                reads = [f"{n},{day},{billed * (3000 + n % 50 * 90)}" for n in range(1, self.accounts + 1)]
                self.portal.ask("bill", self.now, "\n".join(["account,date,read", *reads]))
            if self.now >= next_round:
                next_round = self.now + max(3 * _HOUR, 6 * self.days * _DAY / self.payments)
                self._ask("work")
                if self._happens(0.1, "payouts"):
                    self.stripe.pay_out()
        self.is_calm = True
        for _ in range(10):  # The trouble ends, the banks answer, and the worker runs on.
            self.now += 2 * _DAY if self.later else _HOUR
            self.later = [(0, act) for _, act in self.later]
            self._catch_up()
            self._ask("work")

    def _happens(self, rate, name):
        has_happened = not self.is_calm and self.chance.random() < rate
        self.met[name] += has_happened
        return has_happened

    def _fault(self):
        for rate, name, fault in (
            (0.01, "429s", 429),
            (0.005, "500s before acting", 500),
            (0.005, "500s after acting", "500 after"),
            (0.015, "dropped replies", "drop"),
            (0.002, "time-outs after acting", "hang"),
            (0.002, "kills during a call", self.portal.kill),
        ):
            if self._happens(rate * self.trouble, name):
                return fault
        return None

    def _ask(self, name, *arguments):
        commits = None
        if self._happens(0.003 * self.trouble, "kills armed before a commit"):
            commits = self.chance.randrange(3)
        try:
            return self.portal.ask(name, self.now, *arguments, commits_to_live=commits)
        except Killed:
            self.met["restarts"] += 1
            return None

    def _after(self, least, most, act):
        self.later.append((self.now + self.chance.uniform(least, most), act))

    def _start_autopay(self, account):
        if session := self._ask(
            "start_autopay", account, f"{account}@example.com", self.chance.choice(["card", "bank"])
        ):
            method = self.stripe.save(self.stripe.objects[session])
            if self._happens(0.1, "saved cards that decline"):
                self.stripe.fates[method["id"]] = self.chance.choice(
                    ["card_declined", "authentication_required"]
                )

    def _pay(self):
        account = self.chance.randint(1, self.accounts)
        way = self.chance.choice(["card", "card", "bank", "saved"])
        email = f"{account}@example.com" if way == "saved" or self.chance.random() < 0.6 else ""
        form = account, email, self.chance.randint(100, 6000), f"form {self.now}", way
        started = self._ask("press_pay", *form)
        if not started or self._happens(0.05, "forms sent twice"):
            started = self._ask("press_pay", *form)
        if not started or not started[1] or self._happens(0.04, "abandoned pages"):
            return
        session = self.stripe.objects[started[1]]
        if way != "bank" and self._happens(0.08, "declines at checkout"):
            self.stripe.pay(session, "card_declined")
        self.stripe.pay(session)
        if self.chance.random() < 0.6:
            self._ask("come_back", started[0])

    def _catch_up(self):
        self._open += self.stripe.sessions[self.met["checkout pages"] :]
        self.met["checkout pages"] = len(self.stripe.sessions)
        self._open = [session for session in self._open if session["status"] == "open"]
        for session in self._open:
            if session["expires_at"] < self.now:
                self.stripe.expire(session)
        for charge in self.stripe.by_kind["charge"][self.met["charges"] :]:
            self.met["charges"] += 1
            self._plan_a_future(charge, self.stripe.objects[charge["payment_intent"]])
        while self.stripe.outbox:
            self._post(self.stripe.outbox.pop(0))
        due = [act for at, act in self.later if at <= self.now]
        self.later = [(at, act) for at, act in self.later if at > self.now]
        for act in due:
            act()

    def _plan_a_future(self, charge, intent):
        rate = 0.02 * self.trouble
        if charge["status"] == "pending":
            failure = None
            if self._happens(3 * rate, "bank returns"):
                failure = self.chance.choice(["insufficient_funds", "account_closed"])
            self._after(2 * _DAY, 4 * _DAY, lambda: self.stripe.clear(intent, failure))
        if charge["status"] == "failed":
            return
        if self._happens(rate, "office refunds"):
            form = int(intent["metadata"]["account"]), charge["id"], self.chance.choice([1, 0.4])
            for _ in range(2):
                self._after(5 * _DAY, 6 * _DAY, lambda: self._ask("refund", *form))
        if self._happens(rate, "dashboard refunds"):
            self._after(5 * _DAY, 8 * _DAY, lambda: self._refund(intent))
        if self._happens(rate, "disputes"):
            self._after(5 * _DAY, 9 * _DAY, lambda: self._dispute(intent))

    def _refund(self, intent):
        try:
            made = self.stripe.refund(intent, self.chance.choice([None, intent["amount"] // 3]))
        except Refusal:
            return
        if self._happens(0.25, "failed refunds"):
            self._after(0, 3 * _DAY, lambda: self.stripe.fail_refund(made))

    def _dispute(self, intent):
        if intent["status"] == "succeeded":
            made = self.stripe.dispute(
                intent,
                self.chance.choice(["general", "general", "fraudulent"]),
                self.chance.choice([None, None, intent["amount"] // 2]),
            )
            if self._happens(0.4, "disputes won"):
                self._after(0, 5 * _DAY, lambda: self.stripe.win(made))

    def _post(self, body):
        if self._happens(0.15, "lost webhooks"):
            return
        if self._happens(0.1, "repeated webhooks"):
            self._after(0, _DAY, lambda: self._deliver(body))
        self._after(
            0, _DAY if self._happens(0.2, "late, reordered webhooks") else 0, lambda: self._deliver(body)
        )

    def _deliver(self, body):
        if not self._ask("webhook", body, signed(body, now=self.now)["Stripe-Signature"]):
            self._after(60, _HOUR, lambda: self._deliver(body))

    def _audit(self, step):
        yield from self._audit_accounts(step)
        yield from self._audit_attempts(step)
        yield from self._audit_refunds(step)
        report = reconcile(step, date(2026, 1, 1), step.today)
        for difference in report.differences:
            if difference.kind != DifferenceKind.UNUSUAL_REFUND:
                yield difference.explanation
        if report.at_provider != report.in_ledger:
            yield f"The report has {report.at_provider} at Stripe, and {report.in_ledger} in the ledger."

    def _audit_accounts(self, step):
        at_stripe = self._cents_at_stripe()
        in_ledger = _cents_by_account(step, Posting.book == books.CARD_CLEARING)
        self.met["cents at Stripe"] = at_stripe.total()
        self.met["cents in the ledger"] = in_ledger.total()
        fees = _cents_by_account(
            step, Posting.book == books.RECEIVABLE, Entry.cause == Cause.RETURNED_PAYMENT_FEE
        )
        returned = Counter()
        won = Counter()  # These cost a fee only if the portal heard of them before they were won.
        for charge in self.stripe.by_kind["charge"]:
            if charge["failure_balance_transaction"]:
                returned[self._account_of(charge)] += 1
        for dispute in self.stripe.by_kind["dispute"]:
            tally = won if dispute["status"] == "won" else returned
            tally[self._account_of(dispute)] += 1
        for number in map(str, range(1, self.accounts + 1)):
            if at_stripe[number] != in_ledger[number]:
                yield f"Account {number}: Stripe has {at_stripe[number]}, and the ledger {in_ledger[number]}."
            if not returned[number] <= fees[number] / _RETURNED_FEE <= returned[number] + won[number]:
                yield f"Account {number}: {fees[number]} in fees for {returned[number]} returns."

    def _audit_attempts(self, step):
        charges = Counter(intent["metadata"]["portal_reference"] for intent in self._succeeded_intents())
        drafts = Counter()
        for attempt in step.db.scalars(select(Attempt)).all():
            times = charges[attempt.reference]
            if attempt.is_unsettled or attempt.is_mismatch or times != (1 if attempt.is_paid else 0):
                yield f"{attempt.receipt_number} is {attempt.status}, and Stripe charged it {times} times."
            if attempt.autopay_id:
                drafts[attempt.account_id, attempt.created_at] += 1
        self.met["autopay drafts"] = drafts.total()
        for (account_id, _draft_at), times in drafts.items():
            if times > 1:
                yield f"Account id {account_id} was drafted twice."

    def _audit_refunds(self, step):
        asked = Counter(refund["metadata"].get("portal_refund") for refund in self.stripe.by_kind["refund"])
        for key, times in asked.items():
            if key and times > 1:
                yield f"{key} was refunded twice."
        for key in step.db.scalars(select(PaymentReversal.key).filter_by(status=ReversalStatus.UNKNOWN)):
            yield f"{key} is unknown."

    def _succeeded_intents(self):
        return [intent for intent in self.stripe.by_kind["payment_intent"] if intent["status"] == "succeeded"]

    def _cents_at_stripe(self):
        cents = Counter()
        for intent in self._succeeded_intents():
            cents[intent["metadata"]["account"]] += intent["amount"]
        for refund in self.stripe.by_kind["refund"]:
            if refund["status"] != "failed":
                cents[self._account_of(refund)] -= refund["amount"]
        for dispute in self.stripe.by_kind["dispute"]:
            if dispute["status"] != "won":
                cents[self._account_of(dispute)] -= dispute["amount"]
        return cents

    def _account_of(self, record):
        return self.stripe.objects[record["payment_intent"]]["metadata"]["account"]


def _cents_by_account(step, *conditions):
    query = (
        select(Account.number, func.sum(Posting.amount_cents)).select_from(Posting).join(Entry).join(Account)
    )
    rows = step.db.execute(query.where(*conditions).group_by(Account.number))
    return Counter({number: int(cents) for number, cents in rows})
