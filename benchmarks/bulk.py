"""How long the large jobs take, and how that grows.

From the project's root:  python -m benchmarks.bulk [billing] [growth]
"""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import quantiles

from benchmarks.large import large_district
from portal.billing.run import run_bills
from portal.district.instance import District, lock_instance
from portal.district.settings import load_settings
from portal.ledger.enums import Cause
from portal.ledger.posting import Origin
from portal.payments.receiving import OfficePayment, build_office_payment_entry, receive
from portal.worker.jobs import apply_due_account_rules
from tests.support.utility import Utility

_WRITTEN = (
    "ledger_entries ledger_postings bills bill_lines usage_periods usage_spans bill_periods alerts messages"
)


def command(folder, *words, meanwhile=None):
    """Run a command. Return its seconds, and its peak memory in MB."""
    began = time.perf_counter()
    env = os.environ | {"PORTAL_INSTANCE": str(folder)}
    process = subprocess.Popen(
        [sys.executable, "-m", "portal", *map(str, words)], env=env, stdout=subprocess.DEVNULL
    )
    peak = 0
    while process.poll() is None:
        status = Path(f"/proc/{process.pid}/status").read_text()
        peak = max([peak, *map(int, re.findall(r"VmHWM:\s+(\d+)", status))])
        if meanwhile:
            meanwhile()
        else:
            time.sleep(0.02)
    assert process.returncode == 0, words
    return time.perf_counter() - began, peak / 1024


def reads(accounts, day, start):
    return "account,date,read\n" + "".join(
        f"{n},{day},{start + 2000 + n * 7 % 6000}\n" for n in range(1, accounts + 1)
    )


def billing(home, accounts=100_000):
    utility = large_district(home, accounts, 3)
    file = utility.folder / "portal.sqlite3"
    with utility.district.write() as step:  # Live, so that the command only queues its email.
        lock_instance(step).sandbox_now = None
    utility.district.close()
    (home / "reads.csv").write_text(reads(accounts, "2026-02-15", 15_000))
    command(utility.folder, "import", "reads", home / "reads.csv")
    for name in ("bare", "busy"):
        shutil.copytree(utility.folder, home / name)
    seconds, megabytes = command(utility.folder, "bill")
    bare, rows = insert_the_same(file, home / "bare" / file.name)
    print(
        f"portal bill: {seconds:.1f} s, {megabytes:.0f} MB. Its {rows:,} rows by sqlite3 alone: {bare:.1f} s"
    )
    print(f"ratio: {seconds / bare:.1f}")
    district = District(load_settings(home / "busy"))
    waits = []

    def pay():
        began = time.perf_counter()
        with district.write("clerk") as step:
            payment = OfficePayment(len(waits) + 1, 100, step.now)
            origin = Origin(f"meanwhile:{len(waits)}", Cause.COUNTER_PAYMENT)
            receive(step, [build_office_payment_entry(step, payment, origin)])
        waits.append(time.perf_counter() - began)
        time.sleep(0.5)

    command(home / "busy", "bill", meanwhile=pay)
    print(
        f"{len(waits)} payments during a run: "
        f"p95 {quantiles(waits, n=20)[-1]:.2f} s, longest {max(waits):.2f} s"
    )


def insert_the_same(billed, unbilled):
    """Into a copy from before the run, with the same settings, as one transaction.

    Reading them is not timed.
    """
    seconds = many = 0
    with closing(sqlite3.connect(billed)) as source, closing(sqlite3.connect(unbilled)) as db:
        db.executescript("PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON")
        for name in _WRITTEN.split():
            [last] = db.execute(f"SELECT coalesce(max(rowid), 0) FROM {name}").fetchone()
            rows = source.execute(f"SELECT * FROM {name} WHERE rowid > ?", [last]).fetchall()
            began = time.perf_counter()
            db.executemany(f"INSERT INTO {name} VALUES ({', '.join('?' * len(rows[0]))})", rows)
            seconds += time.perf_counter() - began
            many += len(rows)
        began = time.perf_counter()
        db.commit()
        return seconds + time.perf_counter() - began, many


def growth(home):
    small, large = (a_month(home / str(accounts), accounts) for accounts in (1000, 10_000))
    for job in small:
        print(
            f"{job}: {small[job]:.1f} s for 1,000 accounts, "
            f"{large[job]:.1f} s for 10,000: {large[job] / small[job]:.1f} times"
        )


def a_month(home, accounts):
    """In this process, so that starting Python does not flatter the ratio. Half the accounts never pay."""
    home.mkdir()
    utility = Utility(home, "").start()
    everyone = range(1, accounts + 1)
    seconds = {}

    def timed(job, act, *given):
        began = time.perf_counter()
        act(*given)
        seconds[job] = time.perf_counter() - began

    rows = "".join(f"{n},Sample,{n} Sample Road,residential,{n}@example.com,2025-12-15,0\n" for n in everyone)
    timed(
        "import accounts",
        utility.load,
        "accounts",
        f"account,name,address,class,email,last_read_date,last_read\n{rows}",
    )
    timed("import reads", utility.load, "reads", reads(accounts, "2026-01-15", 0))
    timed("bill", run_bills, utility.district, "clerk")
    timed(
        "import payments",
        utility.load,
        "payments",
        "account,date,amount\n" + "".join(f"{n},2026-01-20,100\n" for n in everyone[::2]),
    )
    utility.skip_to("2026-02-24T16:31")
    timed("deadline day", apply_due_account_rules, utility.district)
    timed("verify", utility.run, "verify")
    assert utility.state(account="2")[1] == "locked"
    return seconds


if __name__ == "__main__":
    for part in sys.argv[1:] or ("billing", "growth"):
        with tempfile.TemporaryDirectory() as folder:
            {"billing": billing, "growth": growth}[part](Path(folder))
