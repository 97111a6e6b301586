"""What is kept of an alert and its messages: facts, phrases, and the words that left."""

import json
import zipfile

import pytest
from sqlalchemy import select

from portal.billing.run import run_bills
from portal.language import rendering
from portal.language.phrases import phrase
from portal.messaging import delivery
from portal.messaging.enums import AlertDetail, MessageStatus
from portal.messaging.letters import mark_printed, waiting_ids
from portal.messaging.tables import Alert, Message
from tests.support.release import RELEASES

# Each key's topic, and then its bill, its notice and its detail.
RELEASED_KEYS = {
    "bill:4071": ("bill_ready", (4071, None, None)),
    "part:901": ("payment_received", (None, None, AlertDetail.PART_PAYMENT)),
    "paid:902": ("payment_received", (None, None, None)),
    "own:1:2026-09-20": ("high_usage", (None, None, AlertDetail.OWN_LIMIT)),
    "own:1:period:1:3:2026-08-15": ("high_usage", (None, None, AlertDetail.OWN_LIMIT)),
    "leak:1:2026-09-20": ("high_usage", (None, None, AlertDetail.LEAK)),
    "day:1:2026-09-20": ("high_usage", (None, None, None)),
    "notice:1:2026-10-05:1": ("district_notice", (None, 1, None)),
    "1:notice:1:2026-03-24": ("cutoff_notice", (None, None, None)),
}


def released_backup_with_alerts(file):
    with zipfile.ZipFile(RELEASES / "0.1.0.zip") as released, zipfile.ZipFile(file, "w") as changed:
        contents = {name: released.read(name) for name in released.namelist()}
        for key, (topic, _) in RELEASED_KEYS.items():
            words = ["Sample", "100% as it was: %(amount)s", ""]
            row = [key, 1, topic, *words, "", "never", False, None, None, None, "2026-09-28T15:00:00"]
            contents["alerts.jsonl"] += json.dumps(row).encode() + b"\n"
        manifest = json.loads(contents["manifest.json"])
        manifest["rows"]["alerts"] += len(RELEASED_KEYS)
        contents["manifest.json"] = json.dumps(manifest)
        for name, content in contents.items():
            changed.writestr(name, content)
    return file


@pytest.mark.long
def test_a_released_alert_gets_the_facts_that_were_in_its_key_and_keeps_its_text(utility):
    utility.run("restore", released_backup_with_alerts(utility.home / "released.zip"))
    with utility.district.read() as step:
        for key, (_, facts) in RELEASED_KEYS.items():
            alert = step.db.get_one(Alert, key)
            assert (alert.bill_id, alert.notice_id, alert.detail) == facts, key
            assert alert.text.in_language("es") == "100% as it was: %(amount)s"
        stored = step.db.scalars(select(Message).order_by(Message.id)).all()
    with zipfile.ZipFile(RELEASES / "0.1.0.zip") as released:
        names, *rows = map(json.loads, released.read("messages.jsonl").splitlines())
    bodies = {row[names.index("id")]: row[names.index("body")] for row in rows}
    assert {message.id: message.body for message in stored} == bodies


@pytest.mark.parametrize("email", ["owner1@example.com", ""])
def test_a_message_follows_the_catalog_until_it_leaves(sqlite_utility, monkeypatch, email):
    utility = sqlite_utility.start(at="2026-01-26T12:00")
    utility.add_account(email=email, language="es")
    utility.read("2026-01-15", 5000)
    run_bills(utility.district, "clerk@example.com")  # The command would send the messages too.

    def subject_without_a_catalog():
        with monkeypatch.context() as patch:
            patch.setattr(rendering, "translations", lambda _, real=rendering.translations: real("en"))
            return utility.messages("bill_ready")[0].subject

    assert subject_without_a_catalog() == "Your bill is ready"
    delivery.deliver_messages(utility.district)
    with utility.district.write() as step:
        mark_printed(step, waiting_ids(step, of_bills=True))
    assert subject_without_a_catalog() == "Su factura está lista"


def test_an_email_that_is_reworded_while_it_is_being_sent_keeps_what_was_sent(
    sqlite_utility, mail_server, monkeypatch
):
    utility = sqlite_utility
    utility.configure(**mail_server.settings)
    utility.start(at=None).add_account()
    utility.visitor().open("/register").submit(account="1", code=utility.code(), email="new@example.com")

    def send_and_reword(settings, district, message, send=delivery.send_email):
        send(settings, district, message)
        with utility.district.write() as step:
            step.db.get_one(Message, message.id).body_phrase = phrase("Your code")

    monkeypatch.setattr(delivery, "send_email", send_and_reword)
    delivery.deliver_messages(utility.district)
    [email] = utility.messages("register")
    assert email.status == MessageStatus.SENT
    assert email.body.startswith("Open the link below")
