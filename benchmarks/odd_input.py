"""Sends ordinary bad values to every field of every form and every query argument, and lists each 500.

From the project's root:  python -m benchmarks.odd_input [--database-url URL] [--roles R ...] [--only REGEX]
"""

import argparse
import gc
import logging
import sys
import tempfile
import time
from pathlib import Path

from portal.demo.sign_ins import PASSWORD
from tests.support.everything import ROLES, furnish
from tests.support.odd_values import OddInput
from tests.support.tour import Tour
from tests.support.utility import Utility


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database-url", default="", help="An empty PostgreSQL database, as a superuser.")
    parser.add_argument("--policy", default="example")
    parser.add_argument("--roles", nargs="+", choices=ROLES, default=ROLES)
    parser.add_argument("--only", default="", help="Try only the addresses that match.")
    parser.add_argument("--again", type=int, default=1, help="Values for a field tried by another role.")
    options = parser.parse_args()
    began = time.monotonic()
    logging.disable()
    gc.set_threshold(20_000)
    with tempfile.TemporaryDirectory() as home, Utility(Path(home), options.database_url) as utility:
        roles = furnish(utility, options.policy)
        odd = OddInput(again=options.again)
        tour = odd.tour = Tour(utility, PASSWORD, on_page=odd.on_page, on_form=odd.on_form, only=options.only)
        tour.on_fault = lambda fault, doing: print(f"500  {fault}  {doing}", flush=True)
        for role, visitor, starts in roles:
            if role in options.roles:
                tour.take(role, visitor, starts)
                print(f"{role}: {dict(odd.counts)}, {time.monotonic() - began:.0f} s", file=sys.stderr)
        routes = {
            (method, rule.endpoint)
            for rule in utility.app.url_map.iter_rules()
            for method in rule.methods & {"GET", "POST"}
        }
    for action, words in filter(None, tour.refused.values()):
        print(f"Likely answers refused: {action}: {' '.join(words.split())[:150]}")
    print("Never reached:", *sorted(" ".join(route) for route in routes - tour.endpoints), sep="\n  ")
    for name, times in odd.counts.items():
        print(f"{times:>8,}  {name}")
    print(f"{len(tour.faults)} kinds of fault, {time.monotonic() - began:.0f} s")
    sys.exit(bool(tour.faults))


if __name__ == "__main__":
    main()
