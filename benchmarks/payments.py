"""Makes many payments against a loopback Stripe while everything goes wrong, and then counts every cent.

From the project's root:  python -m benchmarks.payments [--payments N] [--seed N] [--database-url URL]
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from tests.support.simulation import Simulation
from tests.support.utility import Utility


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--payments", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--trouble", type=float, default=1, help="Multiplies the rate of faults.")
    parser.add_argument("--database-url", default="", help="An empty PostgreSQL database. Default: SQLite.")
    options = parser.parse_args()
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as home, Utility(Path(home), options.database_url) as utility:
        simulation = Simulation(utility, options.payments, options.seed, days=90, trouble=options.trouble)
        faults = simulation.run()
        utility.should_verify = False  # The run has done so.
    for name, times in sorted(simulation.met.items()):
        print(f"{times:>12,}  {name}")
    print(
        f"{simulation.accounts:,} accounts, {time.monotonic() - began:.0f} s, {len(faults)} faults",
        *faults[:50],
        sep="\n",
    )
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
