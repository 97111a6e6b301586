"""A stand-in for Stripe's API and hosted page, for the real SDK to talk to."""

import hashlib
import hmac
import json
import socket
import threading
import time
from itertools import count

import pytest
import requests
from flask import Flask, redirect, request

from tests.support.loopback import serving
from tests.support.outside import SHARED

KEY, SECRET = "sample-secret-key", "sample-webhook-secret"
_SAMPLES = SHARED / "providers" / "stripe-fixtures.json"


def signed(body, secret=SECRET, age=0):
    stamp = int(time.time()) - age
    signature = hmac.new(secret.encode(), f"{stamp}.{body}".encode(), hashlib.sha256).hexdigest()
    return {"Stripe-Signature": f"t={stamp},v1={signature}"}


class StripeServer:
    def __init__(self):
        self.sessions, self.created, self.keys = {}, [], {}
        self.faults = []  # For the coming calls: a status to answer with, or "drop" to act and not reply.
        self.webhook_url = None
        self._ids, self._lock = count(1), threading.Lock()
        samples = json.loads(_SAMPLES.read_text()) if _SAMPLES.exists() else {}
        self._samples = samples.get("resources", samples)
        self.app = Flask(__name__)
        self.app.before_request(self._admit)
        self.app.post("/v1/checkout/sessions")(self._create)
        self.app.get("/v1/checkout/sessions/<session_id>")(self._retrieve)
        self.app.post("/v1/checkout/sessions/<session_id>/expire")(self._expire)
        self.app.route("/hosted/<session_id>", methods=["GET", "POST"])(self._hosted)

    @property
    def settings(self):
        return {"stripe_secret_key": KEY, "stripe_webhook_secret": SECRET, "stripe_api_base": self.url}

    @property
    def latest(self):
        return list(self.sessions.values())[-1]

    def pay(self, session):
        card = {"type": "card", "card": {"brand": "visa", "last4": "4242"}}
        charge = self._object("charge", created=int(time.time()), payment_method_details=card)
        intent = self._object("payment_intent", latest_charge=charge, metadata=session["metadata"])
        session.update(status="complete", payment_status="paid", payment_intent=intent, url=None)

    def event(self, kind, subject):
        return json.dumps(self._object("event", type=kind, data={"object": subject}))

    def _object(self, kind, **fields):
        return self._samples.get(kind, {}) | {"object": kind, "id": f"{kind}_{next(self._ids)}"} | fields

    def _admit(self):
        if not request.path.startswith("/v1/"):
            return None
        if request.headers.get("Authorization") != f"Bearer {KEY}":
            return _error(401, "invalid_request_error")
        if self.faults and self.faults[0] != "drop":
            return _error(self.faults.pop(0), "api_error")
        return None

    def _create(self):
        form, key = request.form.to_dict(), request.headers["Idempotency-Key"]
        if any(name.startswith("payment_method_types") for name in form):
            return _error(400, "invalid_request_error")
        with self._lock:
            if key not in self.keys:
                self.keys[key] = form, self._new_session(form)
        first_form, session = self.keys[key]
        if self.faults and self.faults.pop(0) == "drop":
            request.environ["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
        return session if form == first_form else _error(400, "idempotency_error")

    def _new_session(self, form):
        session = self._object(
            "checkout.session",
            status="open",
            payment_status="unpaid",
            payment_intent=None,
            currency="usd",
            amount_total=sum(int(value) for name, value in form.items() if name.endswith("[unit_amount]")),
            metadata={name[9:-1]: value for name, value in form.items() if name.startswith("metadata[")},
            success_url=form["success_url"],
        )
        session["url"] = f"{self.url}/hosted/{session['id']}"
        self.sessions[session["id"]] = session
        self.created.append(form)
        return dict(session)

    def _retrieve(self, session_id):
        return self.sessions.get(session_id) or _error(404, "invalid_request_error")

    def _expire(self, session_id):
        if self.sessions[session_id]["status"] != "open":
            return _error(400, "invalid_request_error")
        self.sessions[session_id].update(status="expired", url=None)
        return self.sessions[session_id]

    def _hosted(self, session_id):
        session = self.sessions[session_id]
        if request.method == "GET":
            return f"<form method=post><button>Pay {session['amount_total']} cents</button></form>"
        self.pay(session)
        body = self.event("checkout.session.completed", session)
        self.webhook_status = requests.post(
            self.webhook_url, body, headers=signed(body), timeout=10
        ).status_code
        return redirect(session["success_url"])


def _error(status, kind):
    return {"error": {"type": kind, "message": "Sample error"}}, status


@pytest.fixture
def stripe_server(monkeypatch):
    monkeypatch.setattr("stripe.HTTPClient._sleep_time_seconds", lambda *_: 0)
    server = StripeServer()
    with serving(server.app) as server.url:
        yield server
