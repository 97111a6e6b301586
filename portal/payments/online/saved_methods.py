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
from portal.payments.online.gateway import GatewayError, GatewayRefused, Setup
from portal.payments.online.providers import gateway_of
from portal.payments.tables import SavedMethod

_STAGES = ("new", "open", "verifying", "saved", "failed", "removed")
_CHECK_EVERY = timedelta(minutes=10)
log = logging.getLogger(__name__)


def methods_of(step: Step, login_id: int, *statuses: str) -> Sequence[SavedMethod]:
    query = select(SavedMethod).where(SavedMethod.login_id == login_id, SavedMethod.status.in_(statuses))
    return step.db.scalars(query.order_by(SavedMethod.id.desc())).all()


def find_method(
    step: Step, reference: str, login_id: int | None = None, *, to_change: bool = False
) -> SavedMethod:
    query = select(SavedMethod).filter_by(reference=reference).execution_options(populate_existing=True)
    method = step.db.scalar(query.with_for_update(key_share=True) if to_change else query)
    if method is None or login_id not in (None, method.login_id):
        raise NotFound("There is no such card or bank account.")
    return method


def new_method(step: Step, login_id: int, kind: str) -> SavedMethod:
    if kind not in step.policy.payments.online:
        raise PortalError("The district does not take that way of paying.")
    method = SavedMethod(reference=digest(new_token())[:32], login_id=login_id, kind=kind, status="new")
    method.next_check_at = real_now() + _CHECK_EVERY
    step.db.add(method)
    step.db.flush()
    return method


def open_setup(district: District, method: SavedMethod, email: str, return_url: str) -> str:
    """The address of the provider's page for entering it."""
    try:
        setup = gateway_of(district).start_setup(method, email, return_url)
    except GatewayError as error:
        log.warning("Saving a method: %s", error)
        _record(district, method.reference, Setup("failed", ""))
        raise PortalError(
            "The payment service is not working just now. Nothing was saved. Try again in a few minutes."
        ) from None
    _record(district, method.reference, setup)
    return setup.url


def refresh(district: District, reference: str) -> bool:
    """Brings it up to date with the provider, which may also have renewed a card. False if it could not."""
    with district.read() as step:
        method = find_method(step, reference)
    try:
        if method.status == "removed" and method.checkout_id:
            with suppress(GatewayRefused):  # It is gone already.
                gateway_of(district).forget(method)
        is_live = method.checkout_id and method.status not in ("failed", "removed")
        _record(
            district,
            reference,
            gateway_of(district).setup_of(method) if is_live else Setup("failed", ""),
            was=method.status,
        )
    except GatewayError as error:
        log.warning("Saved method %s: %s", method.id, error)
        return False
    return True


def refresh_waiting(district: District) -> None:
    with district.read() as step:
        query = select(SavedMethod.reference).where(SavedMethod.next_check_at <= real_now())
        references = step.db.scalars(query.order_by(SavedMethod.next_check_at).limit(50)).all()
    for reference in references:
        with district.write() as step:
            find_method(step, reference, to_change=True).next_check_at = real_now() + _CHECK_EVERY
        if not refresh(district, reference):
            return


def retire(step: Step, method: SavedMethod) -> None:
    """It is never charged again. The worker has the provider forget it, and ends any autopay that uses it."""
    method = find_method(step, method.reference, to_change=True)
    if method.status != "removed":
        method.status, method.next_check_at = "removed", real_now()


def _record(district: District, reference: str, setup: Setup, was: str = "new") -> None:
    with district.write() as step:
        method = find_method(step, reference, to_change=True)
        if _STAGES.index(setup.status) >= _STAGES.index(method.status) and (
            setup.checkout_id or method.status == was
        ):
            method.status, method.checkout_id = setup.status, setup.checkout_id or method.checkout_id
            if setup.method_id:
                method.provider_id, method.customer_id = setup.method_id, setup.customer_id
                method.mandate_id = setup.mandate_id
                method.label = setup.label
                method.expires_on = setup.expires_on
        if method.status in ("saved", "failed") or method.status == was == "removed":
            method.next_check_at = None
