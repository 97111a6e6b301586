"""What people do during a drill. Like people, they try again when a page fails."""

import time
from contextlib import suppress

from portal.worker.enums import TaskKind, TaskStatus
from portal.worker.tables import Task
from portal.worker.task_data import BillRunInput, PreviewInput, PreviewResult
from portal.worker.task_steps import account_ids, take_step
from portal.worker.tasks import start_task
from tests.support.stripe_server import signed


def insist(act, recover=lambda: time.sleep(0.2)):
    """Repeats one request until it gets an answer that is not a fault."""
    deadline = time.monotonic() + 90
    while time.monotonic() < deadline:
        with suppress(ConnectionError):
            page = act()
            if getattr(page, "left_for", None) or page.status < 500:
                return page
        recover()
    raise AssertionError("The server never came back.")


def pay_at_stripe(site, member, number, ask=insist):
    """As far as Stripe's own page. Returns the path that Stripe would send the payer back to."""
    ask(lambda: member.open(f"/accounts/{number}/pay"))
    for typed in ({"amount": f"{20 + number}.25"}, {}):
        form = member.fill(**typed)
        ask(lambda form=form: member.post(*form))
    assert member.left_for, member.text
    with site.stripe.lock:
        site.stripe.pay(session := site.stripe.objects[member.left_for.rpartition("/")[2]])
    return session["success_url"].removeprefix(site.settings["portal_public_url"])


def pay_online(site, member, number, ask=insist):
    receipt = pay_at_stripe(site, member, number, ask)
    deliver_events(site, site.app, ask) if number % 2 else None
    assert "Payment received" in ask(lambda: member.open(receipt)).text, member.text
    deliver_events(site, site.app, ask)


def deliver_events(site, server, ask=insist):
    while site.stripe.outbox:
        body = site.stripe.outbox.pop(0)
        assert ask(lambda body=body: post_event(server, body)).status == 200


def post_event(server, body):
    reply = server.test_client().post("/webhooks/stripe", data=body, headers=signed(body))
    return Answer(reply.status_code)


class Answer:
    def __init__(self, status):
        self.status = status


def counter_form(clerk, number, ask=insist):
    return ask(lambda: clerk.open(f"/office/accounts/{number}/payment")).fill(amount="7.10", method="cash")


def pay_at_the_counter(clerk, number, ask=insist):
    form = counter_form(clerk, number, ask)
    assert ask(lambda: clerk.post(*form)).path.startswith("/office/payments/"), clerk.text


def start_bill_task(site):
    """What the office's Post button leaves for the worker. The page would do a run this small by itself."""
    with site.district.write() as step:
        ids = account_ids(step)
        preview = start_task(
            step, "preview", TaskKind.PREVIEW_BILLS, "Preview", len(ids), PreviewInput(account_ids=ids)
        )
    while take_step(site.district, preview):
        pass
    with site.district.write() as step:
        results = PreviewResult.all_of(step, step.db.get(Task, preview))
        rows = [row for result in results for row in result.rows]
        given = BillRunInput(
            account_ids=[row.id for row in rows], previewed_cents=[row.cents for row in rows]
        )
        start_task(step, "post", TaskKind.POST_BILLS, "Bill run", len(rows), given)


def has_no_task(site):
    assert not site.count(Task, Task.status == TaskStatus.FAILED), "The task was given up."
    return not site.count(Task, Task.status == TaskStatus.WAITING)
