"""The portal's side of the payment simulation: a process of its own, so that it can really be killed."""

import logging
import multiprocessing
import os
import signal
import time
import traceback
from contextlib import suppress
from dataclasses import replace

import stripe
from sqlalchemy import event

from portal.billing.run import run_bills
from portal.core.errors import PortalError
from portal.district.instance import District
from portal.district.settings import load_settings
from portal.identity.sessions import find_login
from portal.imports.run import import_file
from portal.payments.autopay import mandates
from portal.payments.errors import CheckAgain, NeedsConfirmation
from portal.payments.online import saved_methods
from portal.payments.online.attempts import Payer, find_attempt, prepare_attempt
from portal.payments.online.checkout import begin_checkout
from portal.payments.online.gateway import GatewayError
from portal.payments.online.settling import settle
from portal.payments.online.warnings import fingerprint
from portal.payments.reversals import refunds
from portal.payments.stripe import gateway
from portal.payments.stripe.webhooks import handle_stripe_event
from portal.worker.jobs import JOBS

TIMEOUT_SECONDS = 0.5
SITE = "https://pay.example.com"


class Killed(Exception):
    pass


class PortalProcess:
    def __init__(self, folder):
        self._folder, self._process, self.starts = folder, None, 0
        self._context = multiprocessing.get_context("forkserver")
        self._context.set_forkserver_preload([__name__])

    def ask(self, name, now, *words, commits_to_live=None):
        """Runs one of the functions below. With `commits_to_live`, the process dies just before a commit."""
        if self._process is None:
            self._pipe, theirs = self._context.Pipe()
            self._process = self._context.Process(target=_serve, args=(self._folder, theirs))
            self._process.start()
            theirs.close()
            self.starts += 1
        try:
            self._pipe.send((name, now, words, commits_to_live))
            answer = self._pipe.recv()
        except (EOFError, ConnectionError):
            self.stop()
            raise Killed from None
        if isinstance(answer, AssertionError):
            raise answer
        return answer

    def kill(self):
        if process := self._process:
            process.kill()

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.join()
            self._pipe.close()
            self._process = None


def _serve(folder, pipe):
    logging.disable(logging.WARNING)
    stripe.HTTPClient._sleep_time_seconds = lambda *_: 0
    gateway.TIMEOUT_SECONDS = TIMEOUT_SECONDS
    district, state = District(load_settings(folder)), {}
    time.time = lambda: state["now"]

    @event.listens_for(district.engine, "commit")
    def die_if_told(_):
        if state["commits"] is not None:
            state["commits"] -= 1
            if state["commits"] < 0:
                os.kill(os.getpid(), signal.SIGKILL)

    while True:
        name, state["now"], words, state["commits"] = pipe.recv()
        try:
            pipe.send(globals()[name](district, *words))
        except PortalError:
            pipe.send(None)
        except Exception:
            pipe.send(AssertionError(traceback.format_exc()))


def press_pay(district, account_id, email, cents, form_id, way):
    with district.write() as step:
        login = find_login(step, email)
        payer = Payer(login.id, email) if login else Payer(guest=form_id)
        if way == "saved":
            way = next((each.reference for each in saved_methods.methods_of(step, login.id, "saved")), "card")
        attempt = prepare_attempt(step, payer, account_id, cents, form_id, way)
    for _ in range(2):
        with district.read() as step:
            shown = fingerprint(step, find_attempt(step, attempt.reference))
        with suppress(CheckAgain):
            attempt = begin_checkout(district, attempt.reference, shown, SITE)
            return attempt.reference, attempt.checkout_id if attempt.status == "open" else None
    return None


def come_back(district, reference):
    settle(district, reference)


def webhook(district, body, signature):
    return handle_stripe_event(district, body.encode(), signature)


def start_autopay(district, account_id, email, way):
    with district.write() as step:
        if mandates.autopay_on(step, account_id):
            return None
        agreed = mandates.sign_mandate(step, find_login(step, email), account_id, way, 50_000, "127.0.0.1")
    return saved_methods.open_setup(district, agreed.method, email, SITE).rpartition("/")[2]


def refund(district, account_id, form_id, share):
    with district.write("manager") as step:
        for attempt, cents in refunds.refundable(step, account_id)[:1]:
            wanted = refunds.Refund(
                account_id, max(round(cents * share), 1), "Sample", form_id, attempt.id, by_manager=True
            )
            try:
                refunds.issue_refund(step, wanted)
            except NeedsConfirmation as warned:
                refunds.issue_refund(step, replace(wanted, accepted=warned.tokens))
            break
        else:
            return
    settle(district, attempt.reference)


def bill(district, reads):
    import_file(district, "reads", reads, "reads.csv", "clerk")
    run_bills(district, "clerk")


def work(district):
    """One round of every job but the senders."""
    for job in JOBS:
        with suppress(GatewayError):
            while job.name not in ("Email", "Texts and calls") and job.run(district):
                pass
