"""A provider is down for a day, from 10 am on Feb 15, which is the day that the balances fall due."""

import time
from collections import Counter

from benchmarks.faults.clients import pay_at_stripe
from benchmarks.faults.site import end, phone_of, wait_until
from portal.core.clock import real_now
from portal.messaging.tables import Message
from portal.payments.tables import Attempt
from portal.worker.jobs import JOBS
from portal.worker.tables import JobRun

_DAY = ("15T10:00", "15T12:00", "15T16:00", "15T20:00", "16T09:00", "16T10:00")


def stripe(site, chance):
    """Half the members paid just before, and the portal has not heard. The others try, and give up."""
    site.set_time("2026-02-15T09:55")
    site.serve()
    members = {n: site.member(str(n)) for n in site.numbers}
    for number in site.numbers[::2]:
        pay_at_stripe(site, members[number], number)
    refused = []
    if chance:
        site.stripe.next_fault = lambda: refused.append(1) or 503
        for number in site.numbers[1::2]:
            page = members[number].open(f"/accounts/{number}/pay").submit().submit()
            assert not page.left_for and page.status == 200
    _pass_the_day(site)
    site.stripe.next_fault = lambda: None
    _recover(site, lambda: not site.count(Attempt, Attempt.status.in_(("unknown", "open"))))
    assert len(site.stripe.by_kind["charge"]) == site.count(Attempt, Attempt.status == "paid") > 0
    assert refused or not chance
    return f"{len(refused)} calls refused, and no webhook ever came"


def twilio(site, chance):
    _bill_everyone(site)
    site.twilio.faults = [(503, 20503)] * (10_000 if chance else 0)
    _pass_the_day(site)
    refused = 10_000 - len(site.twilio.faults)
    site.twilio.faults = []
    _recover(site, lambda: _has_sent_all(site))
    texts = Counter((text["To"], text["Body"]) for text in site.twilio.texts)
    assert set(texts.values()) <= {1}
    assert len(texts) == site.count(Message, Message.channel == "sms", Message.provider_id.is_not(None))
    _check_each_got_one_bill(site)
    return f"{refused} requests refused; {len(texts)} texts left afterward, and every bill by email"


def smtp(site, chance):
    _bill_everyone(site)
    chance and site.smtp.stop()
    _pass_the_day(site)
    if chance:
        assert not site.mail.received and site.count(Message, Message.error != "", Message.status == "queued")
        site.start_mail()
    _recover(site, lambda: _has_sent_all(site))
    _check_each_got_one_bill(site)
    assert not site.count(Message, Message.status == "failed")
    return f"{len(site.mail.received)} emails left afterward, none twice"


def _bill_everyone(site):
    site.set_time("2026-02-15T09:55")
    for number in site.numbers:
        site.agree_to_texts(phone_of(number))
    site.run("import", "reads", site.reads_file())
    site.run("bill")
    assert site.count(Message, Message.channel == "sms") >= len(site.numbers)


def _pass_the_day(site):
    """The worker's pauses are in true time, so it is started at each stop, to run every job."""
    for moment in _DAY:
        site.set_time(f"2026-02-{moment}")
        began = real_now()
        worker = site.spawn("worker")
        wait_until(
            lambda began=began: site.count(JobRun, JobRun.ran_at >= began) == len(JOBS), "each job has run"
        )
        time.sleep(2)
        worker.terminate()
        assert worker.wait(60) == 0


def _recover(site, is_settled):
    site.set_time("2026-02-16T11:05")
    worker = site.spawn("worker")
    wait_until(lambda: is_settled() and site.is_caught_up(), "the backlog has gone")
    end(worker)


def _has_sent_all(site):
    return not site.count(Message, Message.status.in_(("queued", "sending")), Message.channel != "letter")


def _check_each_got_one_bill(site):
    ids = [email["Message-ID"] for email in site.mail.received]
    assert (
        len(ids) == len(set(ids)) == site.count(Message, Message.channel == "email", Message.status == "sent")
    )
    sent = Message.topic == "bill_ready", Message.channel == "email", Message.status == "sent"
    assert site.count(Message, *sent) == len(site.numbers)
