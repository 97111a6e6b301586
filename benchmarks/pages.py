"""How fast and how heavy the pages are.

From the project's root:  python -m benchmarks.pages [dashboard] [search] [weight]
"""

import asyncio
import gzip
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from random import Random
from statistics import median, quantiles

from playwright.sync_api import sync_playwright
from sqlalchemy import select

from benchmarks.large import large_district
from portal.identity.sessions import start_session
from portal.identity.tables import Login
from tests.support.browser import QUIET, running

CLIENTS = 16
SECONDS = 5
ROUNDS = 3
REQUESTS_ON_A_CONNECTION = 10  # A new one now and then shares the load between the server's processes.


def dashboard(home):
    utility = large_district(home, 10_000, 36)
    signer = utility.app.session_interface.get_signing_serializer(utility.app)
    with utility.district.write() as step:
        cookies = [
            signer.dumps({"_user_id": start_session(step, login)})
            for login in step.db.scalars(select(Login)).all()
        ]
    name = utility.app.config["SESSION_COOKIE_NAME"]
    found = {}
    with (
        served(utility.folder, "benchmarks.minimal_app:create_app") as minimal,
        served(utility.folder, "portal.app:create_served_app") as ours,
    ):
        for _ in range(ROUNDS + 1):
            for words, port in (("minimal page", minimal), ("dashboard", ours)):
                found.setdefault(words, []).append(
                    asyncio.run(load(port, [f"{name}={cookie}" for cookie in cookies]))
                )
    rates = {}
    for words, (_, *rounds) in found.items():  # The first round warms it up.
        times = [seconds for one_round in rounds for seconds in one_round]
        rates[words] = len(times) / SECONDS / ROUNDS
        print(f"{words}: {rates[words]:.0f} a second, p95 {1000 * quantiles(times, n=20)[-1]:.0f} ms")
    print(f"ratio: {rates['dashboard'] / rates['minimal page']:.2f}")


@contextmanager
def served(folder, factory):
    """By the server that `portal serve` uses, with its settings."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = (
        "--interface wsgi --factory --workers 2 --blocking-threads "
        f"6 --backpressure 512 --no-log --port {port}"
    )
    command = [sys.executable, "-m", "granian", *options.split(), factory]
    with subprocess.Popen(command, env=os.environ | {"PORTAL_INSTANCE": str(folder)}) as process:
        try:
            time.sleep(8)
            yield port
        finally:
            process.terminate()


async def load(port, cookies):
    """Each request is another member's, picked at random."""
    until = time.monotonic() + SECONDS
    times = []
    chance = Random()

    async def client():
        while time.monotonic() < until:
            reader, writer = await asyncio.open_connection("127.0.0.1", port)
            for _ in range(REQUESTS_ON_A_CONNECTION):
                began = time.monotonic()
                if began >= until:
                    break
                headers = f"Host: localhost\r\nAccept-Encoding: gzip\r\nCookie: {chance.choice(cookies)}"
                writer.write(f"GET / HTTP/1.1\r\n{headers}\r\n\r\n".encode())
                head = await reader.readuntil(b"\r\n\r\n")
                body = await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
                times.append(time.monotonic() - began)
                assert b"You " in (gzip.decompress(body) if b"gzip" in head else body), head
            writer.close()

    await asyncio.gather(*(client() for _ in range(CLIENTS)))
    return times


def search(home):
    clerk = large_district(home, 100_000, 2).staff()
    for words in (
        "73125",
        "member4417",
        "M88012",
        "owner91@example.com",
        "4410 sample road",
        "nobody",
        "sample",
        "s",
    ):
        times = []
        for _ in range(5):
            began = time.perf_counter()
            answer = clerk.client.get(
                "/office/search", query_string={"q": words}, headers={"HX-Request": "true"}
            )
            assert answer.status_code == 200
            times.append(time.perf_counter() - began)
        print(f"{words!r}: {1000 * median(times):.0f} ms")


def weight(home):
    """Bytes on the wire, headers included, as Chromium counts them."""
    with running(home / "demo", "demo") as site, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET).new_page()
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(f"{site}/login")
        page.fill("[name=email]", "owner@example.com")
        page.fill("[name=password]", "sandbox-only")
        page.click("main button")
        tools = page.context.new_cdp_session(page)
        for path in ("", "/pay", "/bills", "/usage", "/requests", "/alerts", "/autopay"):
            tools.send("Network.clearBrowserCache")
            sizes = []
            for _ in range(2):
                page.goto("about:blank")
                page.goto(f"{site}/accounts/1{path}", wait_until="networkidle")
                sizes.append(
                    page.evaluate(
                        "performance.getEntries().reduce((sum, each) => sum + (each.transferSize || 0), 0)"
                    )
                )
            print(f"/accounts/1{path}: first visit {sizes[0] / 1000:.1f} KB, later {sizes[1] / 1000:.1f} KB")
        print(
            f"{sum(not url.startswith(site) for url in asked)} of {len(asked)} requests went to another site"
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("dashboard", "search", "weight"):
        with tempfile.TemporaryDirectory() as folder:
            {"dashboard": dashboard, "search": search, "weight": weight}[part](Path(folder))
