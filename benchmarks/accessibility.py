"""Runs axe (WCAG 2.2 AA) on every kind of page for every role, at 320 and 1280 px, and looks for overflow.

From the project's root:  python -m benchmarks.accessibility [--roles R ...] [--only REGEX] [--pictures DIR]
"""

import argparse
import gc
import logging
import re
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

from portal.demo.sign_ins import PASSWORD
from portal.web.office import tasks
from portal.web.public import front
from tests.support.axe import checking, shape_of
from tests.support.browser import chromium
from tests.support.everything import ROLES, furnish
from tests.support.tour import Tour
from tests.support.utility import Utility


def visit_rare_pages(tour, manager):
    """Work that is still going on, and a fault."""
    tour.follows_links = False
    faults = dict(tour.faults)
    with patch.object(tasks, "work_on"), patch.object(front, "describe_terms", None):
        tour.take("a waiting manager", manager, ["/office/month", "/rates"])
    tour.faults = faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policy", default="example")
    parser.add_argument("--roles", nargs="+", choices=ROLES, default=ROLES)
    parser.add_argument("--only", default="", help="Check only the addresses that match.")
    parser.add_argument("--pictures", type=Path, help="A folder for a screenshot of each route, at 375 px.")
    options = parser.parse_args()
    began = time.monotonic()
    pages = []
    faults = 0
    logging.disable()
    gc.set_threshold(20_000)
    with tempfile.TemporaryDirectory() as home, Utility(Path(home), "") as utility:
        roles = furnish(utility, options.policy)
        tour = Tour(utility, PASSWORD, only=options.only)
        shown = {}

        def keep_if_new(page):
            """A page is checked if it has a template or a kind of element that is new to its route."""
            templates, kinds = shape_of(page)
            before = shown.setdefault((tour.route_of(page.path), page.response.status_code), set())
            if not before >= templates | kinds:
                before |= templates | kinds
                pages.append((page.role, page.path, page.response.text))

        tour.on_page = keep_if_new
        for role, visitor, starts in roles:
            if role in options.roles:
                tour.take(role, visitor, starts)
        visit_rare_pages(tour, next(visitor for role, visitor, _ in roles if role == "manager"))
        unreached = sorted(set(utility.app.jinja_env.list_templates()) - tour.templates)
        print("Templates never reached:", *unreached, sep="\n  ")
        print(f"Checking {len(pages)} pages, after {time.monotonic() - began:.0f} s", flush=True)
        with chromium() as browser, ExitStack() as stack:
            tab = browser.new_page()
            check = stack.enter_context(checking(utility.app, tab))
            for role, path, html in pages:
                for rule, width, where in check(html):
                    faults += 1
                    print(f"{rule} at {width} px, {path} as {role}: {' '.join(where.split())}", flush=True)
                picture = options.pictures and options.pictures / f"{re.sub(r'[^a-z]+', '-', path)[1:60]}.png"
                if picture and not picture.exists():
                    tab.set_viewport_size({"width": 375, "height": 1100})
                    tab.screenshot(path=picture)
    print(f"{len(pages)} pages, {faults} violations, {time.monotonic() - began:.0f} s")
    print(*(f"500  {fault}  {doing[0]}" for fault, doing in tour.faults.items()), sep="\n")
    sys.exit(bool(faults or tour.faults))


if __name__ == "__main__":
    main()
