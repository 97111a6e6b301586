"""Cards and bank accounts that a member has left with the provider."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta

from sqlalchemy import select

from portal.core.clock import real_now
from portal.core.errors import NotFound, PortalError
from portal.district.instance import District, Step
from portal.identity.secrets import digest, new_token
from portal.language.phrases import phrase
from portal.ledger.enums import PaymentMethod
from portal.payments.enums import UNUSABLE_STATUSES, SavedMethodStatus
from portal.payments.online.gateway import GatewayError, GatewayRefused, ProviderSetup
from portal.payments.online.providers import gateway_of
from portal.payments.online.terms import online_terms
from portal.payments.tables import SavedMethod

_CHECK_EVERY = timedelta(minutes=10)
_METHODS_IN_ONE_ROUND = 50
_NOT_AT_THE_PROVIDER = ProviderSetup(SavedMethodStatus.FAILED)
log = logging.getLogger(__name__)


def methods_of(step: Step, login_id: int, *statuses: SavedMethodStatus) -> Sequence[SavedMethod]:
    """Return them newest first."""
    query = select(SavedMethod).where(SavedMethod.login_id == login_id, SavedMethod.status.in_(statuses))
    return step.db.scalars(query.order_by(SavedMethod.id.desc())).all()


def find_method(
    step: Step, reference: str, login_id: int | None = None, *, to_change: bool = False
) -> SavedMethod:
    """With `login_id`, find only that member's. With `to_change`, lock its row."""
    query = select(SavedMethod).filter_by(reference=reference).execution_options(populate_existing=True)
    if to_change:
        query = query.with_for_update(key_share=True)
    method = step.db.scalar(query)
    if method is None or (login_id is not None and method.login_id != login_id):
        raise NotFound(phrase("There is no such card or bank account."))
    return method


def new_method(step: Step, login_id: int, kind: PaymentMethod | None) -> SavedMethod:
    """Save a row for a card or bank account that is yet to be entered. `open_setup` gives its page."""
    if online_terms(step.policy, kind) is None:
        raise PortalError(phrase("The district does not take that way of paying."))
    method = SavedMethod(
        reference=digest(new_token())[:32],
        login_id=login_id,
        kind=kind,
        status=SavedMethodStatus.NEW,
        next_check_at=real_now() + _CHECK_EVERY,
    )
    step.db.add(method)
    step.db.flush()
    return method


def open_setup(district: District, method: SavedMethod, email: str, return_url: str) -> str:
    """Return the address of the provider's page for entering it."""
    try:
        setup = gateway_of(district).start_setup(method, email, return_url)
    except GatewayError as error:
        log.warning("Saving a method: %s", error)
        _record_setup(district, method.reference, _NOT_AT_THE_PROVIDER, SavedMethodStatus.NEW)
        raise PortalError(
            phrase(
                "The payment service is not working right now. Nothing was saved. Try again in a few minutes."
            )
        ) from None
    _record_setup(district, method.reference, setup, SavedMethodStatus.NEW)
    return setup.url


def refresh(district: District, reference: str) -> bool:
    """Bring it up to date with the provider, which may have renewed a card. Return False if it could not."""
    with district.read() as step:
        method = find_method(step, reference)
    setup = _NOT_AT_THE_PROVIDER
    try:
        if method.checkout_id and method.status == SavedMethodStatus.REMOVED:
            with suppress(GatewayRefused):  # It is gone already.
                gateway_of(district).forget(method)
        elif method.checkout_id and method.status not in UNUSABLE_STATUSES:
            setup = gateway_of(district).setup_of(method)
    except GatewayError as error:
        log.warning("Saved method %s: %s", method.id, error)
        return False
    _record_setup(district, reference, setup, method.status)
    return True


def refresh_waiting(district: District) -> None:
    """Refresh those that are due for a check, and stop if the provider cannot be asked."""
    query = select(SavedMethod.reference).where(SavedMethod.next_check_at <= real_now())
    query = query.order_by(SavedMethod.next_check_at).limit(_METHODS_IN_ONE_ROUND)
    with district.read() as step:
        references = step.db.scalars(query).all()
    for reference in references:
        with district.write() as step:
            find_method(step, reference, to_change=True).next_check_at = real_now() + _CHECK_EVERY
        if not refresh(district, reference):
            return


def retire(step: Step, method: SavedMethod) -> None:
    """Never charge it again. The worker has the provider forget it, and ends any autopay that uses it."""
    method = find_method(step, method.reference, to_change=True)
    if method.status != SavedMethodStatus.REMOVED:
        method.status = SavedMethodStatus.REMOVED
        method.next_check_at = real_now()


def _record_setup(
    district: District, reference: str, setup: ProviderSetup, status_when_asked: SavedMethodStatus
) -> None:
    with district.write() as step:
        method = find_method(step, reference, to_change=True)
        # A failure that is not the provider's own word holds only if nothing has happened meanwhile.
        is_overtaken = not setup.checkout_id and method.status != status_when_asked
        if not is_overtaken and not setup.status.comes_before(method.status):
            _apply_setup(method, setup)
        is_forgotten = status_when_asked == SavedMethodStatus.REMOVED
        if is_forgotten or method.status in (SavedMethodStatus.SAVED, SavedMethodStatus.FAILED):
            method.next_check_at = None


def _apply_setup(method: SavedMethod, setup: ProviderSetup) -> None:
    method.status = setup.status
    method.checkout_id = setup.checkout_id or method.checkout_id
    if setup.method_id:
        method.provider_id = setup.method_id
        method.customer_id = setup.customer_id
        method.mandate_id = setup.mandate_id
        method.label = setup.label
        method.expires_on = setup.expires_on
