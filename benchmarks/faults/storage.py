"""A full disk, a database restart, several servers on one database, and a backup under load."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from benchmarks.faults.clients import (
    counter_form,
    has_no_task,
    insist,
    pay_at_stripe,
    pay_at_the_counter,
    pay_online,
    post_event,
    start_bill_task,
)
from benchmarks.faults.dials import LARGEST_FILE
from benchmarks.faults.site import Server, books_of, end, wait_until
from portal.messaging.tables import Message
from portal.worker.tables import JobRun
from tests.support.files import upload
from tests.support.races import at_once
from tests.support.utility import Utility

_PAYERS = range(3, 19, 3)


def a_full_disk(site, chance):
    """No file may grow past a limit. Each piece of work meets it, and is then given room."""
    said = set()
    site.run("import", "reads", site.reads_file())
    for words in (("import", "payments", site.payments_file()), ("backup", site.home / "backup.zip")):
        if chance:
            before = site.books()
            _fill_the_disk(site, chance, 10_000 if words[0] == "backup" else 150_000)
            said.add(_one_plain_message(site.command(*words)))
            site.dials[LARGEST_FILE] = 0
            assert site.books() == before and not list(site.home.glob("backup*"))
        assert site.command(*words).returncode == 0
    start_bill_task(site)
    if chance:
        _fill_the_disk(site, chance, 200_000)
        said.add(_one_plain_message(site.command("bill")))
        _fill_the_disk(site, chance, 200_000)
    worker = site.spawn("worker")
    if chance:
        time.sleep(15)
        assert not has_no_task(site), "The disk was not full."
        site.dials[LARGEST_FILE] = 0
    wait_until(lambda: has_no_task(site), "the bills are posted")
    site.serve()
    clerk = site.staff()
    form = counter_form(clerk, 1)
    receipt = pay_at_stripe(site, member := site.member("3"), 3)
    if chance:
        site.dials[LARGEST_FILE] = 1
        assert clerk.post(*form).status == member.open(receipt).status == 500
    site.set_time("2026-02-16T09:00")
    time.sleep(6 if chance else 0)
    site.dials[LARGEST_FILE] = 0
    site.set_time("2026-02-16T09:01")
    assert "Payment received" in site.member("3").open(receipt).text
    clerk = site.staff()
    token = counter_form(clerk, 1)[1]["csrf_token"]
    form[1]["csrf_token"] = token
    assert clerk.post(*form).path.startswith("/office/payments/"), clerk.text
    wait_until(site.is_caught_up, "the deadlines are done")
    assert worker.poll() is None
    return " ".join(sorted(said)).replace(f"{site.home}/", "")


def restarts(site, chance):
    """The server and the worker are never restarted."""
    site.run("import", "reads", site.reads_file())
    site.serve()
    clerk = site.staff()
    members = {n: site.member(str(n)) for n in _PAYERS}
    start_bill_task(site)
    worker = site.spawn("worker")
    done = threading.Event()
    stops = []
    wait_until(lambda: site.count(JobRun), "the worker has started")

    def keep_restarting():
        while chance and not done.wait(chance.uniform(0.5, 2.5)):
            site.cluster.stop(mode := chance.choice(["fast", "immediate"]))
            try:
                stops.append(mode)
                len(stops) == 1 and _one_plain_message(site.command("bill"))
            finally:
                site.cluster.start()

    with ThreadPoolExecutor() as pool:
        restarting = pool.submit(keep_restarting)
        try:
            for number, member in members.items():
                pay_online(site, member, number)
                pay_at_the_counter(clerk, number)
            site.set_time("2026-02-25T10:00")
            time.sleep(10 if chance else 0)
        finally:
            done.set()
        restarting.result()
    wait_until(lambda: has_no_task(site) and site.is_caught_up(), "the worker has caught up")
    assert worker.poll() is None and site.app.process.poll() is None
    return f"{len(stops)} restarts, {stops.count('immediate')} of them crashes"


def two_of_each(site, chance):
    """Each counter form, return from Stripe and webhook goes to every server at once."""
    servers = [site.serve(), *([site.serve(Server())] if chance else [])]
    for _ in servers:
        site.spawn("worker")
    site.run("import", "reads", site.reads_file())
    clerk = site.staff()
    members = {n: site.member(str(n)) for n in _PAYERS}
    start_bill_task(site)
    wait_until(lambda: has_no_task(site), "the bills are posted")
    for number, member in members.items():
        form = counter_form(clerk, number)
        receipt = pay_at_stripe(site, member, number)
        events = list(site.stripe.outbox)
        site.stripe.outbox.clear()
        acts = [partial(_twin(site, clerk, server).post, *form) for server in servers]
        acts += [partial(_twin(site, member, server).open, receipt) for server in servers]
        acts += [partial(post_event, server, body) for server in servers for body in events]
        statuses = []
        at_once(*(lambda act=act, statuses=statuses: statuses.append(act().status) for act in acts))
        assert statuses == [200] * len(acts), statuses
    site.set_time("2026-02-25T10:00")
    wait_until(site.is_caught_up, "the deadlines are done")
    is_waiting = Message.status == "queued", Message.channel == "email"
    wait_until(lambda: not site.count(Message, *is_waiting), "the email has left")
    ids = [email["Message-ID"] for email in site.mail.received]
    assert len(ids) == len(set(ids)) > 0
    return f"{len(ids)} emails, none twice"


def a_backup(site, chance):
    site.serve()
    worker = site.spawn("worker")
    clerk = site.staff()
    member = site.member()
    file = site.home / "backup.zip"
    member.ask("problem", problem="other", what="A noise", indoors="no", photo=upload())
    photo = member.open("/requests/1/files/1").response.data
    assert photo.startswith(b"\xff\xd8")
    pay_at_the_counter(clerk, 1)
    backing_up = chance and site.spawn("backup", file)
    for number in site.numbers[1:]:
        pay_at_the_counter(clerk, number, insist)
    end(worker)
    if not chance:
        return ""
    assert backing_up.wait() == 0
    for name, url in (("sqlite", ""), ("postgresql", site.cluster.new_database())):
        (site.home / name).mkdir()
        with Utility(site.home / name, url) as copy:
            copy.run("restore", file)
            copy.run("verify")
            paid = {row for row in books_of(copy) if row[2] == "payment"}
            assert sorted(int(row[0]) for row in paid) == list(site.numbers[: len(paid)])
            assert paid and paid <= site.books().keys()
            assert copy.member().open("/requests/1/files/1").response.data == photo
    assert len(paid) < len(site.numbers), "The payments were over before the backup began."
    return f"both copies have the photo, and the first {len(paid)} of {len(site.numbers)} payments"


def _fill_the_disk(site, chance, most_bytes):
    site.district.close()  # SQLite's log goes with its last connection, so small writes will still fit.
    site.dials[LARGEST_FILE] = chance.randint(most_bytes // 2, most_bytes)


def _one_plain_message(result):
    assert (result.returncode, result.stdout) == (1, ""), result
    assert result.stderr.startswith("Error: ") and result.stderr.count("\n") == 1, result.stderr
    return result.stderr.strip()


def _twin(site, visitor, server):
    """The same browser, sent to this server."""
    twin = site.visitor()
    twin.client = server.test_client()
    twin.client._cookies = dict(visitor.client._cookies)
    return twin
