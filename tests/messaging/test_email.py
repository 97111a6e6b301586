import time

import pytest

from portal.language.phrases import verbatim
from portal.messaging.delivery import deliver_messages
from portal.messaging.enums import Topic
from portal.messaging.outbox import Content, queue_email
from tests.support.mail_server import free_port
from tests.support.races import at_once


@pytest.fixture
def live(utility, mail_server):
    utility.configure(**mail_server.settings)
    return utility.start(at=None)


def queue(utility, *addresses, subject="Sample"):
    with utility.district.write() as step:
        for address in addresses:
            queue_email(step, address, address, Content(Topic.SECURITY, verbatim(subject), verbatim("Muñoz")))


def test_a_link_is_built_from_the_configured_address_and_erased_once_sent(live, mail_server):
    live.add_account()
    live.member().open("/reset-password").submit(email="owner1@example.com")
    link = live.messages("reset")[0].link
    deliver_messages(live.district)
    [email] = mail_server.received
    assert f"http://portal.example.com{link}" in email.get_content()
    assert email["From"] == "Cedar Hollow Utility District <billing@example.com>"
    assert [(message.status, message.link) for message in live.messages()] == [("sent", "")]


def test_several_workers_send_each_message_once(live, mail_server):
    addresses = [f"sample{n:02}@example.com" for n in range(12)]
    queue(live, *addresses)
    at_once(*[lambda: deliver_messages(live.district)] * 3)
    assert sorted(email["To"] for email in mail_server.received) == addresses


def test_a_passing_refusal_is_retried_later_and_a_final_one_is_not(live, mail_server, monkeypatch):
    mail_server.refusals = {"busy@example.com": "450 Later", "gone@example.com": "550 No such user"}
    queue(live, "busy@example.com", "gone@example.com", "fine@example.com")
    assert deliver_messages(live.district) == 1
    mail_server.refusals = {}
    assert deliver_messages(live.district) == 0
    later = time.time() + 60
    monkeypatch.setattr(time, "time", lambda: later)
    deliver_messages(live.district)
    assert [message.status for message in live.messages()] == ["sent", "failed", "sent"]


def test_when_the_mail_server_is_down_nothing_is_lost_and_the_office_is_told(live):
    live.configure(smtp_port=free_port())
    queue(live, "a@example.com")
    assert deliver_messages(live.district) == 0
    assert live.messages()[0].status == "queued"
    assert "The mail server could not be used" in live.staff().text


def test_a_line_break_cannot_add_a_header(live, mail_server):
    queue(live, "a@example.com", subject="Sample\r\nBcc: b@example.com")
    deliver_messages(live.district)
    [email] = mail_server.received
    assert (email["Bcc"], email.get_content()[:5]) == (None, "Muñoz")
