"""SIGKILL at seeded moments. With no `chance`, each of these is the undisturbed run."""

import signal
from collections import Counter

from benchmarks.faults.clients import has_no_task, insist, pay_at_the_counter, pay_online, start_bill_task
from benchmarks.faults.dials import WRITES
from benchmarks.faults.site import end, wait_until

KILLS = 4
_writes = {}  # How many each undisturbed run made.


def an_import(site, chance):
    file = site.payments_file()
    before = site.books()
    states = _kill_a_command(site, chance, 1, "import", "payments", file)
    assert all(state in (before, site.books()) for state in states), "A part of the file was imported."
    return f"{len(states)} kills"


def a_bill_run(site, chance):
    site.run("import", "reads", site.reads_file())
    states = _kill_a_command(site, chance, 2 / KILLS, "bill")
    return f"{len(states)} kills, with {[_entries(books, 'bill') for books in states]} bills posted"


def a_bill_task(site, chance):
    site.run("import", "reads", site.reads_file())
    start_bill_task(site)
    states = _kill_the_worker(site, chance, "task", lambda: has_no_task(site))
    return f"{len(states)} kills, with {[_entries(books, 'bill') for books in states]} bills posted"


def deadline_day(site, chance):
    site.run("import", "payments", site.payments_file())
    states = []
    for moment in ("2026-02-16T09:00", "2026-02-25T10:00"):
        site.set_time(moment)
        states += _kill_the_worker(site, chance, moment, site.is_caught_up)
    assert site.orders()
    return f"{len(states)} kills, with {[_entries(books, 'penalty') for books in states]} penalties posted"


def payments(site, chance):
    server = site.serve()
    met = Counter()
    clerk = site.staff()
    members = {n: site.member(str(n)) for n in site.numbers}

    def restart():
        assert server.process.wait(10) == -signal.SIGKILL
        met["kills"] += 1
        site.run("verify")
        site.serve()

    def ask(act):
        return insist(act, restart)

    for number, member in members.items():
        began = site.dials[WRITES]
        chance and site.arm(chance, _writes["payment"])
        pay_online(site, member, number, ask)
        pay_at_the_counter(clerk, number, ask)
        _writes.setdefault("payment", site.dials[WRITES] - began)
    site.disarm()
    assert len(site.stripe.by_kind["charge"]) == len(members)
    assert met or not chance, "No kill landed."
    return f"{met['kills']} kills in {len(members)} card and {len(members)} counter payments"


def _kill_a_command(site, chance, share, *words):
    """Return the books after each kill. `share` is how much of the whole work a kill may wait for."""
    states = []
    began = site.dials[WRITES]
    for _ in range(KILLS if chance else 0):
        site.arm(chance, _writes[words[0]] * share)
        if site.command(*words).returncode == -signal.SIGKILL:
            states.append(site.books())
    site.disarm()
    assert (result := site.command(*words)).returncode == 0, result.stderr
    if not chance:
        _writes[words[0]] = site.dials[WRITES] - began
    assert states or not chance, "No kill landed."
    return states


def _kill_the_worker(site, chance, name, is_done):
    states = []
    began = site.dials[WRITES]
    while not is_done():
        site.arm(chance, _writes[name] * 2 / KILLS) if chance and len(states) < KILLS else site.disarm()
        worker = site.spawn("worker")
        wait_until(lambda worker=worker: worker.poll() is not None or is_done(), "the work is done")
        if worker.poll() is not None:
            assert worker.returncode == -signal.SIGKILL
            states.append(site.books())
        end(worker)
    site.disarm()
    if not chance:
        _writes[name] = site.dials[WRITES] - began
    assert states or not chance, "No kill landed."
    return states


def _entries(books, kind):
    return sum(times for row, times in books.items() if row[2] == kind)
