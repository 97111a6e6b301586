"""Breaks a running portal, and compares its books with those of an undisturbed run.

From the project's root:  python -m benchmarks.faults [DRILL]... [--seed N] [--database NAME]
"""

import argparse
import sys
import time
import traceback
from random import Random

from benchmarks.faults import kills, outages, storage
from benchmarks.faults.cluster import private_cluster
from benchmarks.faults.site import new_site

BOTH = ("sqlite", "postgresql")
DRILLS = {  # What to do, with how many accounts, on which databases.
    "import": (kills.an_import, 300, BOTH),
    "bill": (kills.a_bill_run, 1200, BOTH),
    "bill-task": (kills.a_bill_task, 600, BOTH),
    "deadline": (kills.deadline_day, 300, BOTH),
    "payment": (kills.payments, 8, BOTH),
    "full-disk": (storage.a_full_disk, 300, ["sqlite"]),
    "restart": (storage.restarts, 100, ["postgresql"]),
    "two-of-each": (storage.two_of_each, 250, ["postgresql"]),
    "backup": (storage.a_backup, 150, BOTH),
    "stripe": (outages.stripe, 6, BOTH),
    "twilio": (outages.twilio, 6, BOTH),
    "smtp": (outages.smtp, 6, BOTH),
}


def run_drill(name, database, cluster, seed):
    drill, accounts, _ = DRILLS[name]
    books = []
    for chance in (None, Random(f"{name} {seed}")):
        with new_site(cluster.new_database() if database == "postgresql" else "", accounts) as site:
            site.cluster = cluster
            words = drill(site, chance)
            books.append(site.books())
    lost, extra = list(books[0] - books[1]), list(books[1] - books[0])
    assert not (lost or extra), f"{len(lost)} rows are lost: {lost[:5]}. {len(extra)} are extra: {extra[:5]}."
    return f"{books[0].total():,} rows agree; {words}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("drills", nargs="*", metavar="DRILL", help=f"Default: {', '.join(DRILLS)}.")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--database", choices=BOTH, help="Default: each that the drill applies to.")
    options, failures = parser.parse_args(), 0
    if unknown := set(options.drills) - DRILLS.keys():
        parser.error(f"There is no drill named {min(unknown)}.")
    with private_cluster() as cluster:
        for name in options.drills or DRILLS:
            for database in (each for each in DRILLS[name][2] if options.database in (None, each)):
                began = time.monotonic()
                try:
                    outcome = run_drill(name, database, cluster, options.seed)
                except Exception:
                    outcome, failures = f"FAILED\n{traceback.format_exc()}", failures + 1
                print(f"{name:<12}{database:<11}{time.monotonic() - began:>4.0f} s  {outcome}", flush=True)
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
