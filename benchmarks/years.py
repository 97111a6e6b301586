"""Runs the tests' state machine for longer, with new choices each time. A failure is shrunk and printed.

From the project's root:  python -m benchmarks.years [POLICY]... [--runs N] [--steps N]
"""

import argparse
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests.support.years import POLICIES, play


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", nargs="*", metavar="POLICY", help="Default: every shipped policy.")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--steps", type=int, default=60, help="The most in one run.")
    options = parser.parse_args()
    total = Counter()
    for policy in options.policies or POLICIES:
        began = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            met = play(Path(folder), policy, options.runs, options.steps, is_repeatable=False)
        total += met
        years = met["days"] / 365
        seconds = time.monotonic() - began
        print(f"{policy}: {met['checks']:,} checks over {years:.0f} years, in {seconds:.0f} s", flush=True)
    for name, times in sorted(total.items()):
        print(f"{times:>10,}  {name}")


if __name__ == "__main__":
    main()
