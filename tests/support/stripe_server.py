"""A stand-in for Stripe's API and hosted page, for the real SDK to talk to."""

import hashlib
import hmac
import socket
import threading
import time
from contextlib import suppress

import pytest
import requests
from flask import Flask, redirect, request

from tests.support.loopback import serving
from tests.support.stripe_books import Refusal, StripeBooks
from tests.support.stripe_objects import as_sent

KEY = "sample-secret-key"
SECRET = "whsec_sample"
_LISTS = "any(payment_intents, refunds, disputes, balance_transactions, payouts, events, webhook_endpoints)"


def signed(body, secret=SECRET, age=0, now=None):
    stamp = int(now or time.time()) - age
    signature = hmac.new(secret.encode(), f"{stamp}.{body}".encode(), hashlib.sha256).hexdigest()
    return {"Stripe-Signature": f"t={stamp},v1={signature}"}


class StripeServer(StripeBooks):
    """`faults` are for the coming calls. Each is None, a status to answer with at once, or something to do
    after acting: "drop" the connection, answer "500 after", "hang" past the time-out, or call a function."""

    def __init__(self):
        super().__init__()
        self.created = []  # The form of each checkout that was opened,
        self.confirmed = []  # and of each charge that was confirmed.
        self.keys = {}  # By idempotency key: the first form, and its reply.
        self.faults = []
        self.next_fault = lambda: self.faults.pop(0) if self.faults else None
        self.webhook_url = None
        self.is_live = True
        self.hang_seconds = 0.5
        self.lock = threading.RLock()
        self.app = Flask(__name__)
        self.app.route("/hosted/<session_id>", methods=["GET", "POST"])(self._hosted)
        for method, path, act in (
            ("POST", "checkout/sessions", self._new_session),
            ("GET", "checkout/sessions/<found>", dict),
            ("POST", "checkout/sessions/<found>/expire", self.expire),
            ("POST", "payment_intents", self._new_intent),
            ("GET", "payment_intents/<found>", dict),
            ("POST", "payment_intents/<found>/confirm", self._confirm),
            ("POST", "payment_intents/<found>/cancel", self._cancel),
            ("POST", "payment_methods/<found>/detach", self._detach),
            ("POST", "refunds", self._refund),
            ("GET", "balance", lambda: {"object": "balance", "livemode": self.is_live}),
            ("GET", f"<{_LISTS}:kind>", self._list),
        ):
            self.app.add_url_rule(
                f"/v1/{path}",
                f"{method} {path}",
                lambda act=act, **parts: self._call(act, **parts),
                methods=[method],
            )

    @property
    def settings(self):
        return {"stripe_secret_key": KEY, "stripe_webhook_secret": SECRET, "stripe_api_base": self.url}

    def send_events(self, app):
        """All that are waiting, in order. Each must be taken."""
        while self.outbox:
            body = self.outbox.pop(0)
            assert (
                app.test_client().post("/webhooks/stripe", data=body, headers=signed(body)).status_code == 200
            )

    def _call(self, act, **parts):
        if request.headers.get("Authorization") != f"Bearer {KEY}":
            return Refusal("bad_key", 401).reply
        broken = Refusal("sample_fault", 500, "api_error").reply
        with self.lock:
            fault = self.next_fault()
            key = request.headers.get("Idempotency-Key")
            form = request.form.to_dict()
            if isinstance(fault, int) and fault != 500:
                return Refusal("sample_fault", fault).reply
            if key in self.keys:
                first_form, reply = self.keys[key]
                if form != first_form:
                    reply = Refusal("changed", kind="idempotency_error").reply
            else:
                reply = broken if fault == 500 else self._act(act, **parts)
                if fault == "500 after":
                    reply = broken
                if key and reply[1] != 400:
                    self.keys[key] = form, reply
        if callable(fault):
            fault()
        if fault == "hang":
            time.sleep(self.hang_seconds)
        if fault == "drop":
            with suppress(OSError):
                request.environ["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
        return reply

    def _act(self, act, found=None, **parts):
        try:
            if found and found not in self.objects:
                raise Refusal("resource_missing", 404)
            if any(name.startswith("payment_method_types") for name in request.form):
                raise Refusal("parameter_unknown")
            reply = act(self.objects[found]) if found else act(**parts)
        except Refusal as refusal:
            return refusal.reply
        for name, path in request.args.items():
            if name.startswith("expand["):
                reply = self._expanded(reply, path.split("."))
        return as_sent(reply), 200

    def _expanded(self, value, path):
        if isinstance(value, list):
            return [self._expanded(item, path) for item in value]
        if isinstance(value, str):
            value = self.objects[value]
        if not (value and path):
            return value
        field, *rest = path
        return value | {field: self._expanded(value[field], rest)}

    def _new_session(self):
        form = request.form
        if form["mode"] == "payment" and not 1800 <= int(form["expires_at"]) - self.now() <= 86400:
            raise Refusal("parameter_invalid")
        session = self.new(
            "checkout.session",
            mode=form["mode"],
            status="open",
            payment_status="unpaid",
            amount_total=sum(int(value) for name, value in form.items() if name.endswith("[unit_amount]")),
            payment_method_types=[form["allowed_payment_method_types[0]"]],
            metadata=_metadata(),
            customer_email=form.get("customer_email"),
            is_instant="instant" in form.values(),
            success_url=form["success_url"],
            expires_at=int(form.get("expires_at", self.now() + 86400)),
        )
        session["url"] = f"{self.url}/hosted/{session['id']}"
        self.created.append(form.to_dict())
        return session

    def _new_intent(self):
        form = request.form
        if self.objects[form["payment_method"]]["customer"] != form["customer"] or int(form["amount"]) < 50:
            raise Refusal("parameter_invalid")
        types = [form["allowed_payment_method_types[0]"]]
        return self.new_intent(int(form["amount"]), types, _metadata(), form["payment_method"])

    def _confirm(self, intent):
        if intent["status"] != "requires_confirmation":
            raise Refusal("payment_intent_unexpected_state")
        if intent["payment_method_types"] != ["card"] and request.form.get("mandate") not in self.objects:
            raise Refusal("payment_intent_mandate_invalid")
        self.confirmed.append(request.form.to_dict())
        self.charge(intent, self.fates.get(intent["payment_method"]))
        if error := intent["last_payment_error"]:
            raise Refusal(error["code"], 402, "card_error")
        return intent

    def _cancel(self, intent):
        if not intent["status"].startswith("requires_"):
            raise Refusal("payment_intent_unexpected_state")
        intent["status"] = "canceled"
        return intent

    def _detach(self, method):
        method["customer"] = None
        return method

    def _refund(self):
        return self.refund(
            self.objects[request.form["payment_intent"]], int(request.form["amount"]), _metadata()
        )

    def _list(self, kind):
        asked = request.args
        found = self.by_kind[kind.removesuffix("s")]
        for name in {"payment_intent", "payout", "customer"} & asked.keys():
            found = [item for item in found if item[name] == asked[name]]
        since = int(asked.get("created[gte]", 0))
        until = int(asked.get("created[lte]", 2**40))
        found = [item for item in reversed(found) if since <= item["created"] <= until]
        start = 0
        if "starting_after" in asked:
            start = [item["id"] for item in found].index(asked["starting_after"]) + 1
        end = start + int(asked.get("limit", 10))
        return {"object": "list", "url": request.path, "data": found[start:end], "has_more": end < len(found)}

    def _hosted(self, session_id):
        session = self.objects[session_id]
        if request.method == "GET":
            return f"<form method=post><button>Pay {session['amount_total']} cents</button></form>"
        if session["mode"] == "payment":
            self.pay(session)
        else:
            self.save(session)
        body = self.outbox.pop()
        self.webhook_status = requests.post(
            self.webhook_url, body, headers=signed(body), timeout=10
        ).status_code
        return redirect(session["success_url"])


def _metadata():
    fields = {name: value for name, value in request.form.items() if name.startswith("metadata[")}
    return {name.removeprefix("metadata[").removesuffix("]"): value for name, value in fields.items()}


@pytest.fixture
def stripe_server(monkeypatch):
    monkeypatch.setattr("stripe.HTTPClient._sleep_time_seconds", lambda *_: 0)
    server = StripeServer()
    with serving(server.app) as server.url:
        yield server
