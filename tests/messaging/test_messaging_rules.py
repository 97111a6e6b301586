"""Channels, keywords and the wording of a text, with no instance."""

from datetime import UTC, datetime

import pytest

from portal.accounts.enums import BillDelivery
from portal.accounts.tables import Account, Person
from portal.language.phrases import joined, policy_label, verbatim
from portal.messaging.enums import BlockReason, Channel, Paper, TextCommand, Topic
from portal.messaging.keywords import command_in
from portal.messaging.outbox import keep_wording
from portal.messaging.routing import Reader, channels_for
from portal.messaging.tables import Alert, AlertChoices, Consent, Message
from portal.messaging.twilio_sender import voice_options
from portal.messaging.values import NewAlert, Notification
from portal.policy.loader import parse_policy, policy_text

POLICY = parse_policy(policy_text("example"), "example")
TEXTS = Consent(takes_texts=True)
LANDLINE = Consent(takes_texts=False)
NOTHING = AlertChoices(channels={"service": "", "bills": "", "payments": ""})
ONLY_TEXTS = AlertChoices(channels={"payments": "sms"})


def new_alert(topic, paper=Paper.NEVER):
    return NewAlert("sample", topic, verbatim("Sample"), verbatim("Sample."), paper=paper)


def reader(email="owner@example.com", bills_by=BillDelivery.NOT_CHOSEN, **facts):
    return Reader(Person(email=email, phone="+14055550101", bills_by=bills_by), **facts)


@pytest.mark.parametrize(
    ("alert", "to", "expected"),
    [
        (new_alert(Topic.REFUND), reader(), "email"),
        (new_alert(Topic.REFUND), reader(consent=TEXTS), "email sms"),
        (new_alert(Topic.REFUND), reader(consent=LANDLINE), "email"),
        (new_alert(Topic.HIGH_USAGE), reader(consent=LANDLINE), "email voice"),
        (new_alert(Topic.REFUND), reader(consent=TEXTS, choices=ONLY_TEXTS), "sms"),
        (new_alert(Topic.REFUND), reader(consent=TEXTS, choices=ONLY_TEXTS, block=BlockReason.DEAD), "email"),
        (new_alert(Topic.REFUND), reader(choices=NOTHING), ""),
        (new_alert(Topic.CUTOFF_WARNING), reader(choices=NOTHING), "email"),
        (new_alert(Topic.PAYMENT_FAILED, Paper.LAST_RESORT), reader(choices=NOTHING), "email"),
        (new_alert(Topic.PAYMENT_FAILED, Paper.LAST_RESORT), reader(email=""), "letter"),
        (new_alert(Topic.LIEN, Paper.ALWAYS), reader(), "email letter"),
        (new_alert(Topic.BILL_READY), reader(email="", consent=TEXTS), "sms letter"),
        (new_alert(Topic.BILL_READY), reader(bills_by=BillDelivery.EMAIL, choices=NOTHING), "email"),
        (new_alert(Topic.SECURITY), reader(consent=TEXTS), "email"),
    ],
)
def test_the_channels_on_which_a_person_is_told(alert, to, expected):
    assert channels_for(POLICY, Notification(Account(), alert), to) == set(expected.split())


def test_a_new_alert_has_a_field_for_each_column():
    row = new_alert(Topic.REFUND).as_row(1, datetime.now(UTC))
    assert set(row) == {column.name for column in Alert.__table__.columns}


@pytest.mark.parametrize(
    ("text", "command"),
    [
        ("Opt out", TextCommand.STOP),
        ("please stop texting me", TextCommand.STOP),
        ("¡Alto!", TextCommand.STOP),
        ("parar", TextCommand.STOP),
        ("CANCELAR", TextCommand.STOP),
        ("Don't stop my water", TextCommand.HELP),
        ("el precio es alto", TextCommand.HELP),
        ("yes", TextCommand.START),
        ("What is my balance?", TextCommand.BALANCE),
        ("mi saldo", TextCommand.BALANCE),
        ("", TextCommand.HELP),
    ],
)
def test_what_a_text_asks_for(text, command):
    assert command_in(text) == command


def test_a_languages_catalog_gives_its_voice():
    assert voice_options("es") == {"language": "es-US", "voice": "Polly.Lupe"}
    assert voice_options("en") == {}


@pytest.mark.parametrize(("length", "ending"), [(147, " 405-555-0100"), (148, "")])
def test_a_text_is_folded_and_ends_with_the_phone_only_where_that_is_free(length, ending):
    text = Message(
        channel=Channel.SMS,
        language="en",
        subject_phrase=verbatim("Sample"),
        body_phrase=joined("", [policy_label("í"), "x" * (length - 1)]),
        optional_ending="405-555-0100",
    )
    expected = "i" + "x" * (length - 1) + ending
    assert text.body == expected
    keep_wording(text)
    assert (text.body, text.body_phrase.stored) == (expected, expected)
