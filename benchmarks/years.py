"""Runs the tests' state machine for longer. A failure prints its seed and its account's story.

From the project's root:  python -m benchmarks.years [POLICY]... [OPTIONS]
"""

import argparse
import logging
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from tests.support.utility import Utility
from tests.support.years.machine import POLICIES, play


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", nargs="*", metavar="POLICY", help="Default: every shipped policy.")
    parser.add_argument("--seeds", type=int, default=7, help="How many districts play each policy.")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--months", type=int, default=14)
    parser.add_argument("--size", type=int, default=24, help="Accounts in a district.")
    parser.add_argument("--page-share", type=float, default=0.05, help="Share of checks that read pages.")
    options = parser.parse_args()
    logging.disable(logging.INFO)
    total = Counter()
    for seed in range(options.first_seed, options.first_seed + options.seeds):
        for policy in options.policies or POLICIES:
            total += _run(policy, seed, options)
    for name, times in sorted(total.items()):
        print(f"{times:>10,}  {name}")
    print(f"{total['account days'] / 365:,.0f} account-years, and {total['failed runs']} failed runs")
    sys.exit(1 if total["failed runs"] else 0)


def _run(policy, seed, options):
    began = time.monotonic()
    # Prepay's daily charges take most of the time, so only one district in three has them.
    with_prepay = seed % 3 == 0
    try:
        with tempfile.TemporaryDirectory() as folder, Utility(Path(folder), "") as utility:
            met = play(
                utility,
                policy,
                seed,
                months=options.months,
                size=options.size,
                with_prepay=with_prepay,
                page_share=options.page_share,
            )
    except Exception:
        print(f"{policy}, seed {seed}: FAILED\n{traceback.format_exc(limit=-3)}", flush=True)
        return Counter({"failed runs": 1})
    print(f"{policy}, seed {seed}: {met['checks']:,} checks in {time.monotonic() - began:.0f} s", flush=True)
    return met


if __name__ == "__main__":
    main()
