"""A stand-in for Twilio's API, which checks each request that it is sent.

It has its own rules for the fields that the portal uses. Where Twilio's description of its API is at hand,
it holds each request to that as well.
"""

import base64
import hmac
import json
import re
import time
from functools import cache
from itertools import count
from urllib.parse import urlsplit
from xml.etree import ElementTree

import pytest
from flask import Flask, request

from tests.support.loopback import serving
from tests.support.outside import SHARED

ACCOUNT, TOKEN, SITE = "AC" + "0" * 32, "sample-auth-token", "https://pay.example.com"
DESCRIPTION = "providers/twilio-messages-calls.openapi.json"
_PHONE = r"\+[1-9]\d{6,14}"
_ADDRESS = r"https?://\S+"
_TWIML = r"<\?xml.*<Response>.*</Response>"
_WHOLE_NUMBER = r"\d+"
_ANY_TEXT = ".{1,1600}"
_OUR_RULES = {
    "Messages": {
        "To": _PHONE,
        "From": _PHONE,
        "MessagingServiceSid": "MG[0-9a-f]{32}",
        "Body": _ANY_TEXT,
        "StatusCallback": _ADDRESS,
        "ValidityPeriod": _WHOLE_NUMBER,
    },
    "Calls": {
        "To": _PHONE,
        "From": _PHONE,
        "Twiml": _TWIML,
        "StatusCallback": _ADDRESS,
        "MachineDetection": "DetectMessageEnd",
    },
}
_PATTERN_OF_FORMAT = {"phone-number": _PHONE, "endpoint": _PHONE, "uri": _ADDRESS, "twiml": _TWIML}


def signature(url, fields, token=TOKEN):
    text = url + "".join(name + value for name, value in sorted(fields.items()))
    return base64.b64encode(hmac.digest(token.encode(), text.encode(), "sha1")).decode()


def call_back(app, url, fields, token=TOKEN):
    """Signed for the public address, and received at another, as behind a proxy."""
    parts = urlsplit(url)
    headers = {"X-Twilio-Signature": signature(url, fields, token)}
    return app.test_client().post(parts.path, query_string=parts.query, data=fields, headers=headers)


class TwilioServer:
    def __init__(self):
        self.texts, self.calls, self.complaints = [], [], []
        self.faults = []  # For the coming requests: (status, code), or "hang" to act and reply too late.
        self._ids = count(1)
        self.app = Flask(__name__)
        self.app.post(f"/2010-04-01/Accounts/{ACCOUNT}/<any(Messages, Calls):kind>.json")(self._create)
        self.account = {"sid": ACCOUNT, "status": "active", "type": "Full"}
        self.numbers = [{"phone_number": "+14055550100", "sms_url": f"{SITE}/webhooks/twilio/inbound"}]
        self.app.get(f"/2010-04-01/Accounts/{ACCOUNT}.json", endpoint="account")(lambda: self.account)
        self.app.get(f"/2010-04-01/Accounts/{ACCOUNT}/IncomingPhoneNumbers.json")(self._numbers)
        self.app.before_request(self._admit)

    @property
    def settings(self):
        account = {"twilio_account_sid": ACCOUNT, "twilio_auth_token": TOKEN, "twilio_from": "+14055550100"}
        return account | {"twilio_api_base": self.url, "portal_public_url": SITE}

    def report(self, app, sent, status, **fields):
        noun = "Call" if "Twiml" in sent else "Message"
        fields |= {f"{noun}Sid": sent["sid"], f"{noun}Status": status}
        assert call_back(app, sent["StatusCallback"], fields).status_code == 204

    def _numbers(self):
        found = [number for number in self.numbers if number["phone_number"] == request.args["PhoneNumber"]]
        return {"incoming_phone_numbers": found, "next_page_uri": None}

    def _admit(self):
        if (request.authorization.username, request.authorization.password) != (ACCOUNT, TOKEN):
            return {"code": 20003, "message": "Sample refusal", "status": 401}, 401
        return None

    def _create(self, kind):
        self.complaints += faults_in(kind, request.form)
        fault = self.faults.pop(0) if self.faults else None
        if isinstance(fault, tuple):
            return {"code": fault[1], "message": "Sample refusal", "status": fault[0]}, fault[0]
        sid = f"{'SM' if kind == 'Messages' else 'CA'}{next(self._ids):032x}"
        (self.texts if kind == "Messages" else self.calls).append(request.form.to_dict() | {"sid": sid})
        time.sleep(0.6 if fault == "hang" else 0)
        return {"sid": sid, "account_sid": ACCOUNT, "status": "queued", "to": request.form["To"]}, 201


def faults_in(kind, form):
    """Lists what is wrong with a request to create one of the "Messages" or "Calls"."""
    faults = _faults_against(_OUR_RULES[kind], ["To"], form)
    if not {"From", "MessagingServiceSid"} & form.keys() or not {"Body", "Twiml"} & form.keys():
        faults.append("It has no sender, or nothing to say")
    if (SHARED / DESCRIPTION).exists():
        faults += faults_by_twilios_description(kind, form)
    return faults


def faults_by_twilios_description(kind, form):
    body = _described_paths()[f"/2010-04-01/Accounts/{{AccountSid}}/{kind}.json"]["post"]["requestBody"]
    schema = body["content"]["application/x-www-form-urlencoded"]["schema"]
    patterns = {name: _pattern_for(rule) for name, rule in schema["properties"].items()}
    return _faults_against(patterns, schema["required"], form)


@cache
def _described_paths():
    return json.loads((SHARED / DESCRIPTION).read_text())["paths"]


def _pattern_for(rule):
    if rule.get("type") == "integer":
        return _WHOLE_NUMBER
    return rule.get("pattern") or _PATTERN_OF_FORMAT.get(rule.get("format"), _ANY_TEXT)


def _faults_against(patterns, required, form):
    faults = [f"{name} is missing" for name in required if name not in form]
    for name, value in form.items():
        if name not in patterns or not re.fullmatch(patterns[name], value, re.DOTALL):
            faults.append(f"{name} cannot be {value}")
    return faults


def spoken(call):
    return ElementTree.fromstring(call["Twiml"]).find("Say").text


@pytest.fixture
def twilio_server(monkeypatch):
    for name in ("TWILIO_EDGE", "TWILIO_REGION"):  # They would send the SDK to Twilio itself.
        monkeypatch.delenv(name, raising=False)
    server = TwilioServer()
    with serving(server.app) as server.url:
        yield server
    assert server.complaints == []
