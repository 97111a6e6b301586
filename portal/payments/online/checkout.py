"""What happens when the payer presses Pay, or Cancel."""

from contextlib import suppress
from datetime import timedelta

from portal.core.clock import real_now
from portal.core.errors import PortalError
from portal.district.instance import District
from portal.identity.scope import occupancy_or_404
from portal.payments.limits import check_allowed
from portal.payments.online.attempts import IN_PROGRESS, attempts_in_progress, find_attempt, lock_attempt
from portal.payments.online.gateway import GatewayError
from portal.payments.online.providers import gateway_of
from portal.payments.online.settling import CHECK_EVERY, settle
from portal.payments.online.terms import online_fee
from portal.payments.online.warnings import fingerprint
from portal.payments.tables import Attempt

_CHECKOUT_LIFE = timedelta(hours=1)
_CHARGE_LIFE = timedelta(minutes=15)  # Any later, and the payer may have paid another way.


class CheckAgain(PortalError):
    """Something changed while the check page was open."""


def begin_checkout(district: District, reference: str, shown: str, site_url: str) -> Attempt:
    """The payer's earlier checkouts are closed first, so that a forgotten tab cannot pay a second time."""
    with district.read() as step:
        attempt = find_attempt(step, reference)
        earlier = [
            each for each in attempts_in_progress(step, attempt.account_id) if each.has_same_payer(attempt)
        ]
    for other in earlier if attempt.status == "draft" else []:
        cancel(district, other.reference)
    with district.write() as step:
        attempt = lock_attempt(step, reference)
        saved = attempt.saved_method
        if attempt.status == "draft":
            if attempt.login_id:
                occupancy_or_404(step, attempt.login_id, attempt.account_id)
            if saved and saved.status != "saved":
                raise PortalError(f"{saved.label} has been removed. Choose another way to pay.")
            attempt.fee_cents = online_fee(step, attempt.account, attempt.method, attempt.amount_cents)
        elif attempt.status in IN_PROGRESS and not saved:
            check_allowed(step, attempt.account_id, attempt.method)
        may_stop = attempt.status == "draft" or (attempt.status in IN_PROGRESS and not saved)
        has_changed = may_stop and shown != fingerprint(step, attempt)
        if attempt.status == "draft" and not has_changed:
            attempt.status, attempt.site_url = "unknown", site_url
            attempt.paid_at = step.now if saved else None
            attempt.expires_at = real_now() + (_CHARGE_LIFE if saved else _CHECKOUT_LIFE)
            attempt.next_check_at = real_now() + CHECK_EVERY
    if has_changed:
        raise CheckAgain("Something has changed since you opened this page. Please check it again.")
    return settle(district, reference)


def cancel(district: District, reference: str) -> Attempt:
    """Closes a checkout page. If the card got there first, the payment stands."""
    attempt = settle(district, reference)
    if attempt.status != "open":
        return attempt
    with suppress(GatewayError):
        gateway_of(district).abandon(attempt)
    return settle(district, reference)
