"""A live instance whose commands, servers and workers are real processes, with its providers on loopback."""

import http.client
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from aiosmtpd.controller import Controller
from sqlalchemy import func, select
from werkzeug import Client, Request, Response

from benchmarks.faults.dials import CLOCK_OFFSET, KILL_AT_WRITE, KILL_DELAY, WRITES, open_dials, true_time
from portal.accounts.tables import Account
from portal.district.settings import Settings
from tests.support.loopback import serving
from tests.support.mail_server import MailServer, free_port
from tests.support.outside import ROOT
from tests.support.stripe_server import StripeServer
from tests.support.twilio_server import TwilioServer
from tests.support.utility import Utility, table

_COLUMNS = "account,name,service_address,class,last_read_date,last_read,balance,balance_due_date,email,phone"


class Server:
    """Stands where the tests have their application, and passes each request to a real server."""

    def __init__(self):
        self.port, self.process = free_port(), None

    def test_client(self):
        return Client(Request.application(self._forward))

    def _forward(self, request):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            path = request.full_path.removesuffix("?")
            connection.request(request.method, path, request.get_data(), dict(request.headers))
            reply = connection.getresponse()
            return Response(reply.read(), reply.status, reply.getheaders())
        except http.client.HTTPException as error:
            raise ConnectionError from error
        finally:
            connection.close()


class Site(Utility):
    def __init__(self, home, database_url, stack):
        super().__init__(home, database_url)
        os.environ["DRILL_DIALS"] = str(home / "dials")
        self.dials, self._stack, self.app = open_dials(), stack, Server()
        self.stripe, self.twilio, self.mail = StripeServer(), TwilioServer(), MailServer()
        self.stripe.now = time.time
        self.stripe.url = stack.enter_context(serving(self.stripe.app))
        self.twilio.url = stack.enter_context(serving(self.twilio.app))
        self.start_mail()
        stack.callback(lambda: self.smtp.stop(no_assert=True))
        self.configure(**self.stripe.settings | self.mail.settings | self.twilio.settings)

    def start_mail(self):
        self.smtp = Controller(self.mail, "127.0.0.1", self.mail.port, server_hostname="localhost")
        self.smtp.start()

    def set_time(self, local):
        self.dials[CLOCK_OFFSET] = datetime.fromisoformat(f"{local}-06:00").timestamp() - true_time()

    def open_district(self, accounts):
        """It is Jan 26, 2026. Each account owes $100 by Feb 15."""
        self.set_time("2026-01-26T09:00")
        self.numbers = range(1, accounts + 1)
        rows = (
            f"{n},Sample,{n} Sample Road,residential,2025-12-15,0,100,2026-02-15,"
            f"owner{n}@example.com,{phone_of(n)}"
            for n in self.numbers
        )
        self.start(at=None).load("accounts", "\n".join([_COLUMNS, *rows]))

    def reads_file(self):
        rows = (f"{n},2026-01-15,{3000 + n % 50 * 90}" for n in self.numbers)
        return self.write("reads.csv", "\n".join(["account,date,read", *rows]))

    def payments_file(self):
        """A third pay in full, and a third pay a part."""
        rows = (f"{n},2026-01-26,{100 if n % 3 == 1 else 40},check" for n in self.numbers if n % 3)
        return self.write("payments.csv", "\n".join(["account,date,amount,method", *rows]))

    def spawn(self, *words, output=subprocess.DEVNULL):
        """In a process group of its own, which is what a kill ends."""
        process = subprocess.Popen(
            [sys.executable, "-m", "benchmarks.faults.rigged", *map(str, words)],
            env=os.environ | {"PORTAL_INSTANCE": str(self.folder)},
            cwd=ROOT,
            stdout=output,
            stderr=output,
            text=True,
            start_new_session=True,
        )
        self._stack.callback(end, process)
        return process

    def command(self, *words):
        process = self.spawn(*words, output=subprocess.PIPE)
        out, errors = process.communicate()
        return subprocess.CompletedProcess(words, process.returncode, out, errors)

    def serve(self, server=None):
        server = server or self.app
        server.process = self.spawn("serve", "--port", server.port, "--workers", 1, "--no-worker")

        def answers():
            with suppress(ConnectionError):
                return server.test_client().get("/login").status_code == 200

        wait_until(answers, "the server answers")
        return server

    def arm(self, chance, most_writes):
        self.dials[KILL_DELAY] = chance.uniform(0, 0.01)
        self.dials[KILL_AT_WRITE] = self.dials[WRITES] + chance.randint(1, max(int(most_writes), 1))

    def disarm(self):
        self.dials[KILL_AT_WRITE] = 0

    def count(self, rows, *conditions):
        with self.district.read() as step:
            return step.db.scalar(select(func.count()).select_from(rows).where(*conditions))

    def is_caught_up(self):
        with self.district.read() as step:
            now = step.now
        return not self.count(Account, (Account.rules_due_at <= now) | (Account.rules_error != ""))

    def books(self):
        """What must be the same as in an undisturbed run. `portal verify` has to pass first."""
        self.run("verify")
        return books_of(self) + Counter(("order", *each) for each in self.orders())


def books_of(utility):
    rows = [*table(utility.run("export", "ledger")), *table(utility.run("export", "balances"))]
    return Counter(tuple(row.values()) for row in rows)


def phone_of(number):
    """In the 555-01 range that is kept for fiction."""
    areas = (405, 580, 918, 539, 572)
    return f"+1{areas[number // 100 % 5]}55501{number % 100:02}" if number < 500 else ""


def end(process):
    if process.poll() is None:
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def wait_until(is_true, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not is_true():
        assert time.monotonic() < deadline, f"Waited {seconds} s in vain until {what}."
        time.sleep(0.1)


@contextmanager
def new_site(database_url, accounts):
    for name in (*Settings.model_fields, "twilio_edge", "twilio_region"):
        os.environ.pop(name.upper(), None)  # A drill must never find a real database or provider.
    os.environ["no_proxy"] = "127.0.0.1"
    with tempfile.TemporaryDirectory() as home, ExitStack() as stack:
        site = stack.enter_context(Site(Path(home), database_url, stack))
        site.open_district(accounts)
        yield site
