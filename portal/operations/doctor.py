"""Checks that an instance is fit to serve. It asks each service, and sends and charges nothing."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from urllib.parse import urlsplit

import requests

from portal.core.clock import real_now
from portal.core.database import is_sqlite
from portal.core.wording import count
from portal.district.instance import District, lock_instance
from portal.district.tables import Instance
from portal.language.phrases import series
from portal.messaging.smtp import mail_server
from portal.operations.findings import Finding, bad, good, warn
from portal.operations.provider_checks import check_stripe, check_twilio, check_webhook
from portal.operations.verify import find_faults
from portal.worker.jobs import job_statuses

_BACKUP_IS_LATE, _BACKUP_IS_STALE = timedelta(days=2), timedelta(days=8)


def run_checks(district: District) -> Iterator[tuple[str, Finding]]:
    checks: dict[str, Callable[[District], Iterator[Finding]]] = {
        "Database": _database,
        "Worker": _worker,
        "Backup": _backup,
    }
    if district.is_sandbox:
        yield "Sandbox", warn("This is a sandbox. It reaches no provider, so none was checked.")
    else:
        checks |= {
            "Address": _address,
            "Stripe": check_stripe,
            "Webhook": check_webhook,
            "Email": _email,
            "Twilio": check_twilio,
        }
    for name, check in checks.items():
        yield from ((name, finding) for finding in check(district))


def _database(district: District) -> Iterator[Finding]:
    with district.write() as step:
        lock_instance(step)
    with district.read() as step:
        faults = list(find_faults(step))
    name = "SQLite" if is_sqlite(district.engine) else "PostgreSQL"
    yield (
        bad(f"The books have {count(len(faults), 'fault')}. Run `portal verify`.")
        if faults
        else good(f"{name} is up to date, and the books are in order.")
    )


def _worker(district: District) -> Iterator[Finding]:
    with district.read() as step:
        statuses = job_statuses(step)
    late = [each.job.name for each in statuses if each.is_overdue]
    failed = [each.job.name for each in statuses if each.last and each.last.has_failed]
    if late:
        which = (
            "It is not running" if len(late) == len(statuses) else f"These jobs are overdue: {series(late)}"
        )
        yield bad(f"{which}. Start `portal serve` or `portal worker`.")
    if failed:
        yield bad(f"These jobs failed when they last ran: {series(failed)}. The log has the cause.")
    if not (late or failed):
        yield good("Every job is running.")


def _backup(district: District) -> Iterator[Finding]:
    with district.read() as step:
        made_at = step.db.get_one(Instance, 1).backed_up_at
    advice = "Run `portal backup FILE` every night, and keep the file on another machine."
    if made_at is None:
        yield (warn if district.is_sandbox else bad)(f"None has been made. {advice}")
        return
    age = real_now() - made_at
    words = f"The last is {count(age.days, 'day') if age.days else count(age.seconds // 3600, 'hour')} old."
    yield (
        good(words)
        if age < _BACKUP_IS_LATE
        else (warn if age < _BACKUP_IS_STALE else bad)(f"{words} {advice}")
    )


def _address(district: District) -> Iterator[Finding]:
    if not (url := district.settings.portal_public_url):
        yield bad(
            "portal_public_url is not set, so links in messages and the return from Stripe will not work."
        )
        return
    if not url.startswith("https:"):
        is_local = urlsplit(url).hostname in ("127.0.0.1", "localhost", "::1")
        yield (warn if is_local else bad)(f"{url} is not https, so passwords would travel in the clear.")
    elif not district.settings.portal_trusted_proxies:
        yield warn(
            "portal_trusted_proxies is 0. Behind a proxy, all visitors would share one limit on tries."
        )
    try:
        answer = requests.get(f"{url}/healthz", timeout=10, allow_redirects=False)
    except requests.exceptions.SSLError:
        yield bad(f"The certificate of {url} is not trusted, or has expired.")
    except requests.RequestException:
        yield bad(f"{url} does not answer from this machine.")
    else:
        is_ours = answer.headers.get("Portal-Instance") == district.public_id
        yield (
            good(f"{url} reaches this instance.")
            if is_ours
            else bad(f"{url} answers ({answer.status_code}), but not as this instance.")
        )


def _email(district: District) -> Iterator[Finding]:
    settings = district.settings
    if not settings.has_email:
        yield bad("smtp_host and smtp_from are not both set, so members cannot set up online access.")
        return
    try:
        with mail_server(settings) as server:
            server.ehlo_or_helo_if_needed()
            code, reply = server.mail(settings.smtp_from)
    except (OSError, UnicodeError) as error:
        yield bad(f"{settings.smtp_host} could not be used: {error}")
    else:
        refusal = (
            f"{settings.smtp_host} refuses mail from {settings.smtp_from}: {reply.decode(errors='replace')}"
        )
        yield (
            good(f"{settings.smtp_host} takes mail from {settings.smtp_from}.")
            if code == 250
            else bad(refusal)
        )
