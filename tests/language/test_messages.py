"""Signing in, settings, paying and messages, in a language that has nothing but its catalog."""

import re

import pytest

from portal.messaging.enums import NoticeKind
from portal.messaging.notices import post_notice
from portal.web.text_replies import answer_text
from tests.support.pseudo_language import english_in, english_on
from tests.support.utility import PASSWORD

PHONE = "+14055550101"
DATA = "Cedar Hollow Utility District UD Street OK Ελληνικά Visa"


@pytest.fixture
def utility(sqlite_utility, pseudo_language):
    sqlite_utility.start().add_account(
        email="owner1@example.com", phone=PHONE, zip="73001", language=pseudo_language, balance="100"
    )
    return sqlite_utility


class Walk:
    """Collects the English on each page that a visitor comes to."""

    def __init__(self, visitor, language):
        self.visitor = visitor
        self.english = set()
        visitor.client.set_cookie("language", language)

    def open(self, *paths):
        for path in paths:
            assert self.visitor.open(path).status == 200, path
            self.english |= english_on(self.visitor, DATA)
        return self

    def submit(self, **typed):
        self.visitor.submit(**typed)
        if not self.visitor.path.startswith("/sandbox"):
            self.english |= english_on(self.visitor, DATA)
        return self

    def submit_to(self, address_ending, **fields):
        form = self.visitor.page.select_one(f'form[action$="{address_ending}"]')
        self.visitor.post(form["action"], {"csrf_token": form.input["value"], **fields})
        self.english |= english_on(self.visitor, DATA)
        return self


def english_in_messages(utility, *topics):
    messages = [message for topic in topics for message in utility.messages(topic)]
    assert {message.topic for message in messages} == set(topics)
    subjects = [message.subject for message in messages if message.channel == "email"]
    return english_in("\n".join([*subjects, *(message.body for message in messages)]), DATA)


def test_getting_in(utility, pseudo_language):
    walk = Walk(utility.visitor(), pseudo_language).open("/", "/rates")
    walk.open("/login").submit().submit(email="a@example.com", password="wrong")
    walk.open("/register").submit().submit(account="1", code="wrong", email="new@example.com")
    walk.submit(code=utility.code())
    link = utility.messages("register")[0].link
    walk.open(link).submit(password="short").submit(password="1234567890").submit(password=PASSWORD)
    walk.english |= english_on(walk.visitor.open(link), DATA)
    walk.open("/settings", "/settings/devices", "/accounts/add").submit()
    walk.open("/accounts/1/contact").submit(phone="12").submit(phone=PHONE)
    walk.open("/settings/password").submit(current="wrong", password="four other plain words")
    walk.open("/settings/email").submit(email="next@example.com", current=PASSWORD)
    walk.open(utility.messages("change_email")[0].link).submit()
    for _ in range(5):  # The last is one too many.
        walk.open("/reset-password").submit(email="next@example.com")
    assert walk.visitor.status == 429
    assert walk.english == set()
    assert english_in_messages(utility, "register", "change_email", "reset", "security") == set()


def test_alerts_and_texts(utility, pseudo_language):
    walk = Walk(utility.member(), pseudo_language).open("/accounts/1/alerts/code")
    walk.open("/accounts/1/alerts").submit(service=[])
    walk.open("/accounts/1/alerts/phone").submit().submit(agreed="yes", channel="voice")
    walk.open("/accounts/1/alerts/phone").submit(agreed="yes", channel="sms").submit(code="0")
    walk.submit(code=re.search(r"\d{6}", utility.messages("phone_code")[-1].body)[0])
    with utility.district.write() as step:
        for text in ("BAL", "HELP", "STOP", "BAL ", "START"):
            answer_text(step, PHONE, text, text)
        post_notice(step, NoticeKind.RATIONING, "Sample", "", None, is_emergency=True)
    utility.pay_at("2026-01-20T10:00", 5)
    walk.open("/", "/accounts/1/alerts").submit_to("/stop")
    assert walk.english == set()
    assert english_in_messages(utility, "phone_code", "reply", "district_notice", "payment_received") == set()


@pytest.mark.long
def test_paying(utility, pseudo_language):
    guest = Walk(utility.visitor(), pseudo_language).open("/pay").submit(zip="1")
    guest.submit(account="1", zip="73001").submit(amount="0").submit(amount="10", way="bank")
    guest.submit().submit()
    assert guest.visitor.path.startswith("/payments/")
    assert guest.english == set()

    walk = Walk(utility.member(), pseudo_language).open("/accounts/1/pay").submit(amount="10", way="card")
    outcome = walk.visitor.path.removesuffix("/check")
    walk.submit().open(outcome).submit_to("/cancel")
    walk.open("/accounts/1/pay").submit(amount="20", way="card").submit().submit()
    walk.open("/accounts/1/autopay").submit().submit(cap="900", agreed="yes", way="card")
    walk.visitor.submit(fate="")
    walk.english |= english_on(walk.visitor, DATA)
    walk.open("/accounts/1/pay", "/payment-methods").submit_to("/remove").open("/accounts/1/autopay")
    assert walk.english == set()
