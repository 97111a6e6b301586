"""The second step of a staff sign-in: a code from an authenticator app."""

import hmac
from typing import NamedTuple

import pyotp

from portal.accounts import audit
from portal.accounts.audit_types import AuditType
from portal.core.clock import real_now
from portal.core.errors import InvalidAnswer, PortalError
from portal.district.instance import District, Step
from portal.identity import throttle
from portal.identity.sessions import end_all_sessions, lock_login, login_of_session, start_session
from portal.identity.tables import Login

_SECONDS_PER_CODE = 30


class AuthenticatorSetup(NamedTuple):
    secret: str
    qr_address: str


def begin_setup(district: District, login: Login) -> AuthenticatorSetup:
    """Return what the app needs, which stays the same until a code has been accepted."""
    with district.write(login.email) as step:
        locked = lock_login(step, login.id)
        if locked.has_authenticator:
            raise InvalidAnswer("An authenticator is already set up.")
        if not locked.authenticator_secret:
            locked.authenticator_secret = pyotp.random_base32()
        codes = pyotp.TOTP(locked.authenticator_secret)
        address = codes.provisioning_uri(name=login.email, issuer_name=step.policy.district.name)
        return AuthenticatorSetup(locked.authenticator_secret, address)


def check_code(district: District, login: Login, session_token: str, typed: str) -> str:
    """Accept a code and return a new session's token, so that a copy of the halfway one gains nothing."""
    limit = throttle.Limit(f"authenticator {login.id}", 6)
    throttle.count_try(district, limit)
    with district.write(login.email) as step:
        locked = lock_login(step, login.id)
        if login_of_session(step, session_token) is None:
            raise PortalError("You have been signed out. Sign in again.")
        time_step = _time_step_of(locked, typed)
        if time_step is None:
            raise InvalidAnswer("That code is wrong, or has been used. Wait for the next one.", "code")
        if not locked.has_authenticator:
            audit.record(step, None, AuditType.AUTHENTICATOR_SET_UP)
        locked.authenticator_used = time_step
        throttle.clear(step, limit)
        return start_session(step, locked, has_given_code=True)


def reset_authenticator(step: Step, login_id: int) -> None:
    login = lock_login(step, login_id)
    login.authenticator_secret = ""
    login.authenticator_used = None
    end_all_sessions(step, login)
    audit.record(step, None, AuditType.AUTHENTICATOR_RESET, email=login.email)


def _time_step_of(login: Login, typed: str) -> int | None:
    """Find the time step that a code is for.

    A code works once, and for a step on either side of its own, since phones' clocks drift.
    """
    if not login.authenticator_secret:
        return None
    digits = "".join(filter(str.isdigit, typed)).encode()
    codes = pyotp.HOTP(login.authenticator_secret)
    now = int(real_now().timestamp()) // _SECONDS_PER_CODE
    for time_step in (now - 1, now, now + 1):
        is_unused = time_step > (login.authenticator_used or 0)
        if is_unused and hmac.compare_digest(codes.at(time_step).encode(), digits):
            return time_step
    return None
