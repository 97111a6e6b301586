"""Moves a sandbox's clock, stopping at each moment when the worker would have had something to do."""

from datetime import datetime

from sqlalchemy import func, select

from portal.accounts.tables import Account
from portal.billing.policy_changes import next_change
from portal.core.errors import PortalError
from portal.district.instance import District, Step, lock_instance
from portal.language.dates import date_and_time
from portal.messaging.delivery import deliver_messages, end_of_quiet_hours
from portal.messaging.notices import next_sending, send_notices
from portal.payments.autopay.autopay_run import next_autopay_time, run_autopay
from portal.payments.online.sandbox_gateway import newly_cleared, next_clearing
from portal.payments.online.settling import settle
from portal.requests.follow_up import follow_up_requests, next_follow_up
from portal.worker.jobs import apply_due_account_rules


def check_move(district: District, step: Step, moment: datetime) -> datetime:
    """The instant that `moment` means. It is local time, unless it names an offset."""
    if not district.is_sandbox:
        raise PortalError("Only a sandbox has a clock that can be moved. This instance is live.")
    if (target := step.calendar.instant(moment)) < step.now:
        now = date_and_time(step.calendar.local(step.now))
        raise PortalError(f"The clock moves only forward, and it already stands at {now}.")
    return target


def move_clock(district: District, moment: datetime) -> None:
    with district.read() as step:
        target, now = check_move(district, step, moment), step.now
    do_what_is_due(district)
    while now < target:
        with district.write() as step:
            instance = lock_instance(step)
            # An account whose review keeps failing is tried at each stop, but is no reason for one.
            review_at = step.db.scalar(select(func.min(Account.review_at)).where(Account.review_error == ""))
            stops = (review_at, next_follow_up(step), next_sending(step), end_of_quiet_hours(step), target)
            others = (next_clearing(step), next_autopay_time(step), next_change(step))
            instance.sandbox_now = now = max(min(filter(None, stops + others)), instance.sandbox_now or now)
        do_what_is_due(district)


def do_what_is_due(district: District) -> None:
    """In a sandbox, which may have no worker running."""
    if district.is_sandbox:
        with district.read() as step:
            cleared = newly_cleared(step)
        for reference in cleared:
            settle(district, reference)
        run_autopay(district)
        apply_due_account_rules(district)
        follow_up_requests(district)
        send_notices(district)
        deliver_messages(district)
