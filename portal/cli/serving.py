"""Commands that keep running: the web server, the worker and the demo."""

import errno
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from typing import NamedTuple

import click

from portal.cli.common import open_district, print_progress
from portal.core.errors import PortalError

_PORT = click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, help="Default: 8000. 0 picks a free one."
)
_LOOPBACK_FOR_WILDCARD = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class _Address(NamedTuple):
    host: str
    port: int

    @property
    def reachable_host(self) -> str:
        """A host that a browser on this machine can use, even if the server listens on all of them."""
        return _LOOPBACK_FOR_WILDCARD.get(self.host, self.host)

    @property
    def url(self) -> str:
        host = self.reachable_host
        is_ipv6 = ":" in host
        return f"http://[{host}]:{self.port}" if is_ipv6 else f"http://{host}:{self.port}"


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True)
@_PORT
@click.option("--workers", type=click.IntRange(1), default=2, show_default=True, help="Web server processes.")
@click.option("--no-worker", is_flag=True, help="Leave background work to `portal worker`.")
def serve(host: str, port: int, workers: int, no_worker: bool) -> None:
    """Run the web server and the background worker."""
    district = open_district()
    district.close()
    if not district.is_sandbox:
        if not district.settings.portal_public_url:
            print_progress("portal_public_url is not set, so links in email will work only on this machine.")
        if not district.settings.is_https:
            print_progress("From any other machine, signing in and paying work only over HTTPS.")
        if not district.settings.has_email:
            print_progress("Email is not set up, so members cannot confirm an address or reset a password.")
    _serve(_free_address(host, port), workers, with_worker=not no_worker, greeting=[])


@click.command()
@click.option("--parent", type=int, hidden=True, help="Stop if this process, our parent, ends.")
def worker(parent: int | None) -> None:
    """Run the background worker alone."""
    from portal.worker.loop import run_worker

    stopping = threading.Event()
    for signal_number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(signal_number, lambda *_: stopping.set())

    def should_stop() -> bool:
        is_orphaned = parent is not None and os.name == "posix" and os.getppid() != parent
        return stopping.is_set() or is_orphaned

    run_worker(open_district(), should_stop)


@click.command()
@click.option("--policy", help="A shipped policy's name, or a policy file. Default: example.")
@_PORT
def demo(policy: str | None, port: int) -> None:
    """Build a sandbox with sample history, if there is none, and serve it."""
    from portal.demo import history, sign_ins
    from portal.district.settings import load_settings
    from portal.policy.loader import load_policy
    from portal.schema import create_instance, discard_unfinished_demo, revision_of

    address = _free_address("127.0.0.1", port)
    settings = load_settings()
    discard_unfinished_demo(settings)
    if revision_of(settings) is None:
        print_progress(f"Making {history.MONTHS} months of sample history in {settings.folder} ...")
        source = policy or "example"
        create_instance(settings, source, history.first_moment(load_policy(source)), for_demo=True)
        district = open_district()
        history.build(district)
    else:
        district = open_district()
    elsewhere = "Set PORTAL_INSTANCE to an empty folder for the demo."
    if not district.is_sandbox:
        raise PortalError(f"The instance in {settings.folder} is live. {elsewhere}")
    with district.read() as step:
        if policy and load_policy(policy).district.name != step.policy.district.name:
            raise PortalError(
                f"The sandbox in {settings.folder} is for {step.policy.district.name}. {elsewhere}"
            )
        samples = [f"  {email:<24}{who}" for email, who in sign_ins.listed(step)]
    district.close()
    greeting = [f"Sample sign-ins, all with the password {sign_ins.PASSWORD}:", *samples] if samples else []
    _serve(address, workers=1, with_worker=True, greeting=greeting)


def _free_address(host: str, port: int) -> _Address:
    """Try the address, and return it with the port that was picked.

    This comes first because the server would share a busy port without a word.
    """
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.create_server((host, port), family=family) as probe:
            bound_host, bound_port, *_ipv6_details = probe.getsockname()
            return _Address(bound_host, bound_port)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise PortalError(f"Port {port} is in use. Choose another with --port.") from None
        raise PortalError(f"Cannot listen on {host}, port {port}: {error.strerror}.") from None


def _serve(address: _Address, workers: int, with_worker: bool, greeting: list[str]) -> None:
    from granian import Granian
    from granian.constants import Interfaces
    from granian.log import LogLevels

    from portal.district.settings import load_settings

    if not load_settings().portal_public_url:
        os.environ["PORTAL_PUBLIC_URL"] = address.url
    server = Granian(
        "portal.app:create_served_app",
        factory=True,
        interface=Interfaces.WSGI,
        address=address.host,
        port=address.port,
        workers=workers,
        blocking_threads=6,  # Enough that a few calls to a slow provider do not hold up other members.
        backpressure=512,
        respawn_failed_workers=True,
        workers_kill_timeout=5,
        log_level=LogLevels.error,
    )
    announcement = "\n".join([f"Serving at {address.url} (Ctrl+C stops it)", *greeting])
    greeter = threading.Thread(target=_announce_when_listening, args=(address, announcement), daemon=True)
    server.on_startup(greeter.start)
    multiprocessing.set_start_method("spawn", force=True)  # A fork could copy a lock that the thread holds.
    command = [sys.executable, "-P", "-m", "portal", "worker", "--parent", str(os.getpid())]
    background = subprocess.Popen(command) if with_worker else None
    try:
        server.serve()
    finally:
        if background:
            background.terminate()
            background.wait()


def _announce_when_listening(address: _Address, announcement: str) -> None:
    """Wait for the port to open. The server's own startup hook comes before its workers have opened it."""
    while True:
        try:
            socket.create_connection((address.reachable_host, address.port)).close()
        except OSError:
            time.sleep(0.05)
        else:
            click.echo(announcement)
            return


COMMANDS = [demo, serve, worker]
