"""What a stand-in for Stripe remembers, and what payers, banks and its own clock do to it."""

import json
import time
from collections import defaultdict
from itertools import count

from tests.support.stripe_objects import as_sent, method_details, new_object

DISPUTE_FEE = 1500
RETURN_FEE = 400


class Refusal(Exception):
    def __init__(self, code, status=400, kind="invalid_request_error"):
        self.reply = {"error": {"type": kind, "code": code, "message": "Sample error"}}, status


class StripeBooks:
    def __init__(self):
        self.objects = {}
        self.by_kind = defaultdict(list)
        self.outbox = []  # The bodies of the webhooks that have yet to be sent.
        self.fates = {}  # By payment method: the code with which its next charges fail.
        self.now = lambda: time.time()
        self._ids = count(1)
        self._awaiting_payout = []

    @property
    def sessions(self):
        return self.by_kind["checkout.session"]

    @property
    def latest(self):
        return self.sessions[-1]

    @property
    def intent(self):
        return self.by_kind["payment_intent"][-1]

    def new(self, kind, **fields):
        made = new_object(kind, f"{kind.replace('.', '_')}_{next(self._ids)}", self.now(), **fields)
        self.objects[made["id"]] = made
        self.by_kind[kind].append(made)
        return made

    def event(self, kind, subject):
        """Record an event, and return its webhook's body."""
        return json.dumps(self.new("event", type=kind, data={"object": as_sent(subject)}))

    def announce(self, kind, subject):
        self.outbox.append(self.event(kind, subject))

    def new_intent(self, amount, types, metadata, method=None, session=None):
        return self.new(
            "payment_intent",
            amount=amount,
            payment_method_types=types,
            metadata=metadata,
            payment_method=method,
            customer=method and self.objects[method]["customer"],
            status="requires_confirmation",
            session=session,
        )

    def pay(self, session, fate=None):
        """The payer fills in the hosted page. `fate` is a card's decline code, or `unverified` for a bank."""
        if session["payment_intent"] is None:
            made = self.new_intent(
                session["amount_total"],
                session["payment_method_types"],
                session["metadata"],
                session=session["id"],
            )
            session["payment_intent"] = made["id"]
        intent = self.objects[session["payment_intent"]]
        if fate == "unverified":
            assert not session["is_instant"], "This page takes no typed bank number"
            intent["status"] = "requires_action"
        else:
            self.charge(intent, fate)
        if intent["status"] != "requires_payment_method":
            status = "paid" if intent["status"] == "succeeded" else "unpaid"
            email = session["customer_email"] or "guest@example.com"
            session.update(
                status="complete", payment_status=status, url=None, customer_details={"email": email}
            )
            self.announce("checkout.session.completed", session)
        return intent

    def save(self, session, *, expires=(2035, 12), is_verified=True):
        [kind] = session["payment_method_types"]
        customer = self.new("customer")["id"]
        method = self.new("payment_method", customer=customer, **method_details(kind, expires))
        mandate = self.new("mandate")["id"] if kind != "card" else None
        status = "succeeded" if is_verified else "requires_action"
        intent = self.new(
            "setup_intent",
            status=status,
            payment_method=method["id"],
            mandate=mandate,
            metadata=session["metadata"],
        )
        session.update(status="complete", setup_intent=intent["id"], customer=customer, url=None)
        self.announce("checkout.session.completed", session)
        return method

    def charge(self, intent, decline=None):
        [kind] = intent["payment_method_types"]
        charge = self.new(
            "charge",
            amount=intent["amount"],
            amount_refunded=0,
            disputed=False,
            payment_intent=intent["id"],
            status="failed",
            payment_method_details=method_details(kind),
        )
        intent["latest_charge"] = charge["id"]
        if decline and kind == "card":
            self._fail(intent, decline)
            return
        if kind == "card":
            charge["status"] = "succeeded"
            intent["status"] = "succeeded"
            fee = intent["amount"] * 29 // 1000 + 30
        else:
            charge["status"] = "pending"
            intent["status"] = "processing"
            fee = min(intent["amount"] * 8 // 1000, 500)
        intent["last_payment_error"] = None
        self.line("charge", intent["amount"], fee, charge)
        self.announce(f"payment_intent.{intent['status']}", intent)

    def clear(self, intent, failure=None):
        """The bank answers a pending payment."""
        charge = self.objects.get(intent["latest_charge"])
        if failure and charge:
            debit = self.line("charge_failure", -charge["amount"], RETURN_FEE, charge)
            charge.update(status="failed", failure_code=failure, failure_balance_transaction=debit["id"])
        if failure:
            self._fail(intent, failure)
        else:
            charge["status"] = intent["status"] = "succeeded"
            self.announce("payment_intent.succeeded", intent)
        if session := self.objects.get(intent["session"]):
            session["payment_status"] = "unpaid" if failure else "paid"
            self.announce(f"checkout.session.async_payment_{'failed' if failure else 'succeeded'}", session)

    def expire(self, session):
        if session["status"] != "open":
            raise Refusal("checkout_not_open")
        session.update(status="expired", url=None)
        self.announce("checkout.session.expired", session)
        return session

    def refund(self, intent, amount=None, metadata=None, reason=None):
        charge = self.objects[intent["latest_charge"]]
        left = charge["amount"] - charge["amount_refunded"]
        if intent["status"] != "succeeded" or charge["disputed"] or not 0 < (amount or left) <= left:
            raise Refusal("charge_disputed" if charge["disputed"] else "amount_too_large")
        made = self.new(
            "refund",
            amount=amount or left,
            payment_intent=intent["id"],
            charge=charge["id"],
            metadata=metadata or {},
            reason=reason,
            status="succeeded",
        )
        charge["amount_refunded"] += made["amount"]
        self.line("refund", -made["amount"], 0, made)
        self.announce("refund.created", made)
        return made

    def fail_refund(self, refund):
        refund["status"] = "failed"
        self.objects[refund["charge"]]["amount_refunded"] -= refund["amount"]
        self.line("refund_failure", refund["amount"], 0, refund)
        self.announce("refund.failed", refund)

    def dispute(self, intent, reason="general", amount=None, *, is_inquiry=False):
        self.objects[intent["latest_charge"]]["disputed"] = True
        status = "warning_needs_response" if is_inquiry else "needs_response"
        made = self.new(
            "dispute",
            amount=amount or intent["amount"],
            payment_intent=intent["id"],
            reason=reason,
            status=status,
            balance_transactions=[],
        )
        if not is_inquiry:
            made["balance_transactions"].append(self.line("dispute", -made["amount"], DISPUTE_FEE, made))
        self.announce(f"charge.dispute.{'created' if is_inquiry else 'funds_withdrawn'}", made)
        return made

    def win(self, dispute, amount=None):
        dispute["status"] = "won"
        dispute["balance_transactions"].append(
            self.line("dispute_reversal", amount or dispute["amount"], 0, dispute)
        )
        self.announce("charge.dispute.funds_reinstated", dispute)

    def line(self, category, amount, fee=0, source=None):
        made = self.new(
            "balance_transaction",
            reporting_category=category,
            type=category,
            amount=amount,
            fee=fee,
            net=amount - fee,
            source=source and source["id"],
            description=f"Sample {category}",
            payout=None,
        )
        self._awaiting_payout.append(made)
        return made

    def pay_out(self):
        carried = list(self._awaiting_payout)
        cents = sum(line["net"] for line in carried)
        made = self.new(
            "payout",
            amount=cents,
            status="paid",
            arrival_date=int(self.now()),
            reconciliation_status="completed",
        )
        self.line("payout", -cents, 0, made)
        for line in carried:
            line["payout"] = made["id"]
        self._awaiting_payout = []
        return made

    def _fail(self, intent, code):
        intent.update(
            status="requires_payment_method", last_payment_error={"type": "card_error", "code": code}
        )
        self.announce("payment_intent.payment_failed", intent)
