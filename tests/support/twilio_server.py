"""A stand-in for Twilio's API, which holds each request to Twilio's own description of it."""

import base64
import hmac
import json
import re
import time
from itertools import count
from urllib.parse import urlsplit
from xml.etree import ElementTree

import pytest
from flask import Flask, request

from tests.support.loopback import serving
from tests.support.outside import shared_file

ACCOUNT, TOKEN, SITE = "AC" + "0" * 32, "sample-auth-token", "https://pay.example.com"
_FORMATS = {
    "phone-number": r"\+[1-9]\d{6,14}",
    "endpoint": r"\+[1-9]\d{6,14}",
    "uri": r"https?://\S+",
    "twiml": r"<\?xml.*<Response>.*</Response>",
}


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
        self._paths = json.loads(shared_file("providers/twilio-messages-calls.openapi.json").read_text())[
            "paths"
        ]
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
        found = [each for each in self.numbers if each["phone_number"] == request.args["PhoneNumber"]]
        return {"incoming_phone_numbers": found, "next_page_uri": None}

    def _admit(self):
        if (request.authorization.username, request.authorization.password) != (ACCOUNT, TOKEN):
            return {"code": 20003, "message": "Sample refusal", "status": 401}, 401
        return None

    def _create(self, kind):
        self.complaints += self._faults_in(kind, request.form)
        fault = self.faults.pop(0) if self.faults else None
        if isinstance(fault, tuple):
            return {"code": fault[1], "message": "Sample refusal", "status": fault[0]}, fault[0]
        sid = f"{'SM' if kind == 'Messages' else 'CA'}{next(self._ids):032x}"
        (self.texts if kind == "Messages" else self.calls).append(request.form.to_dict() | {"sid": sid})
        time.sleep(0.6 if fault == "hang" else 0)
        return {"sid": sid, "account_sid": ACCOUNT, "status": "queued", "to": request.form["To"]}, 201

    def _faults_in(self, kind, form):
        body = self._paths[f"/2010-04-01/Accounts/{{AccountSid}}/{kind}.json"]["post"]["requestBody"]
        schema = body["content"]["application/x-www-form-urlencoded"]["schema"]
        yield from (f"{name} is missing" for name in schema["required"] if name not in form)
        if not {"From", "MessagingServiceSid"} & form.keys() or not {"Body", "Twiml"} & form.keys():
            yield "It has no sender, or nothing to say"
        for name, value in form.items():
            rule = schema["properties"].get(name)
            pattern = rule and (rule.get("pattern") or _FORMATS.get(rule.get("format")))
            pattern = pattern or (r"\d+" if rule and rule["type"] == "integer" else ".{1,1600}")
            if rule is None or not re.fullmatch(pattern, value, re.DOTALL):
                yield f"{name} cannot be {value}"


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
