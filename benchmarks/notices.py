"""How long a sign-in link, a phone code and a cutoff warning take to leave while a notice goes to everyone.

From the project's root:  python -m benchmarks.notices [--members N] [--seconds N] [--postgresql]
"""

import argparse
import asyncio
import math
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count

from flask import request
from sqlalchemy import select

from benchmarks.faults.cluster import private_cluster
from benchmarks.faults.site import new_site, phone_of, wait_until
from portal.accounts.lookup import lock_account
from portal.accounts.tables import Occupancy
from portal.identity.credentials import request_reset
from portal.identity.phones import send_code
from portal.identity.tables import Login
from portal.language.phrases import verbatim
from portal.messaging.alerts import notify
from portal.messaging.consent import give_consent
from portal.messaging.enums import Channel, NoticeKind, Topic
from portal.messaging.notices import post_notice
from portal.messaging.tables import Message, Notice
from portal.messaging.values import NewAlert, Notification
from portal.worker.tables import JobRun

PROVIDER_SECONDS = 0.1
PROBE_EVERY_SECONDS = 0.4
TARGET_SECONDS = 5
WITH_PHONES = range(1, 500)


def sign_in_link(site, number):
    request_reset(site.district, f"owner{number}@example.com", f"visitor {number}")
    return [(f"owner{number}@example.com", "password")]


def phone_code(site, number):
    with site.district.read() as step:
        viewer = step.db.scalar(select(Occupancy).filter_by(account_id=number))
    send_code(site.district, viewer, phone_of(number), Channel.SMS, f"member {number}")
    return [(phone_of(number), "your code")]


def cutoff_warning(site, number):
    alert = NewAlert(
        key=f"probe:{number}",
        topic=Topic.CUTOFF_WARNING,
        subject=verbatim("Pay today"),
        text=verbatim("Pay today."),
    )
    with site.district.write() as step:
        notify(step, [Notification(lock_account(step, number), alert)])
    return [(f"owner{number}@example.com", "pay today"), (phone_of(number), "pay today")]


def listen(site):
    """Make the providers as slow as real ones, and return a list of (when, to whom, words)."""
    arrivals = []
    keep = site.mail.handle_DATA

    async def handle_data(*parts):
        await asyncio.sleep(PROVIDER_SECONDS)
        reply = await keep(*parts)
        email = site.mail.received[-1]
        arrivals.append((time.monotonic(), email["To"], email["Subject"].lower()))
        return reply

    @site.twilio.app.before_request
    def note_a_text():
        time.sleep(PROVIDER_SECONDS)
        arrivals.append((time.monotonic(), request.form["To"], request.form.get("Body", "").lower()))

    site.mail.handle_DATA = handle_data
    return arrivals


def measure(site, seconds):
    arrivals = listen(site)
    with site.district.write() as step:
        for occupancy in step.db.scalars(
            select(Occupancy).where(Occupancy.account_id.in_(WITH_PHONES))
        ).all():
            give_consent(step, occupancy, "sample data", "Sample", takes_texts=True)
            step.db.add(Login(email=occupancy.person.email, name="Sample", password_hash=""))
    site.spawn("worker")
    wait_until(lambda: site.is_caught_up() and site.count(JobRun), "the worker is idle", 600)
    with site.district.write() as step:
        post_notice(step, NoticeKind.OUTAGE, "Sample: a main has burst.", "", None, is_emergency=True)
    began = time.monotonic()
    asked = []
    queued_in = 0
    with ThreadPoolExecutor(12) as pool:
        for number in count(1):
            if not queued_in and not site.count(Notice, Notice.send_at.is_not(None)):
                queued_in = time.monotonic() - began
            if number not in WITH_PHONES or (queued_in and time.monotonic() > began + queued_in + seconds):
                break
            probe = (sign_in_link, phone_code, cutoff_warning)[number % 3]
            phase = "sending" if queued_in else "queueing"
            asked.append((phase, time.monotonic(), pool.submit(probe, site, number)))
            time.sleep(PROBE_EVERY_SECONDS)
    time.sleep(2 * TARGET_SECONDS)
    waits = {"queueing": [], "sending": []}
    for phase, start, done in asked:
        for address, words in [("", "")] if done.exception() else done.result():
            times = (at for at, to, said in arrivals if to == address and words in said)
            waits[phase].append(min(times, default=math.inf) - start)
    is_the_notice = Message.topic == Topic.DISTRICT_NOTICE
    queued = site.count(Message, is_the_notice)
    sent = site.count(Message, is_the_notice, Message.sent_at.is_not(None))
    print(f"{queued:,} copies of the notice were queued in {queued_in:.0f} s, and {sent:,} have left.")
    return waits


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=10_000, help="At least 500.")
    parser.add_argument("--seconds", type=int, default=20, help="How long to go on once it is all queued.")
    parser.add_argument("--postgresql", action="store_true")
    options = parser.parse_args()
    is_missed = False
    with ExitStack() as stack:
        url = stack.enter_context(private_cluster()).new_database() if options.postgresql else ""
        waits = measure(stack.enter_context(new_site(url, options.members)), options.seconds)
    for phase, seconds in waits.items():
        median, p95, most = (sorted(seconds)[math.ceil(len(seconds) * share) - 1] for share in (0.5, 0.95, 1))
        print(
            f"While {phase}: {len(seconds)} messages, "
            f"median {median:.1f} s, p95 {p95:.1f} s, most {most:.1f} s"
        )
        is_missed |= p95 > TARGET_SECONDS
    sys.exit(is_missed)


if __name__ == "__main__":
    main()
