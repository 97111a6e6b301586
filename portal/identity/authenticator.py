"""The second step of a staff sign-in: a code from an authenticator app."""

import hmac

import pyotp

from portal.accounts import audit
from portal.core.clock import real_now
from portal.core.errors import InvalidAnswer, PortalError
from portal.district.instance import District, Step
from portal.identity import throttle
from portal.identity.sessions import end_all_sessions, lock_login, login_of_session, start_session
from portal.identity.tables import Login

_STEP_SECONDS = 30


def begin_setup(district: District, login: Login) -> tuple[str, str]:
    """The secret, and the address for its QR code. They stay the same until a code has been accepted."""
    with district.write(login.email) as step:
        locked = lock_login(step, login.id)
        if locked.authenticator_used is not None:
            raise InvalidAnswer("An authenticator is already set up.")
        secret = locked.authenticator_secret = locked.authenticator_secret or pyotp.random_base32()
        return secret, pyotp.TOTP(secret).provisioning_uri(
            name=login.email, issuer_name=step.policy.district.name
        )


def check_code(district: District, login: Login, session_token: str, typed: str) -> str:
    """Returns the token of a new session, so that a copy of the half-way one gains nothing.

    A code works once, and for a step either side of its own, since phones' clocks drift.
    """
    throttle.count_try(district, limit := throttle.Limit(f"authenticator {login.id}", 6))
    digits, now = "".join(filter(str.isdigit, typed)).encode(), int(real_now().timestamp()) // _STEP_SECONDS
    with district.write(login.email) as step:
        locked = lock_login(step, login.id)
        if login_of_session(step, session_token) is None:
            raise PortalError("You have been signed out. Sign in again.")
        fresh = [
            each
            for each in (now - 1, now, now + 1)
            if each > (locked.authenticator_used or 0) and locked.authenticator_secret
        ]
        codes = pyotp.HOTP(locked.authenticator_secret)
        used = next((each for each in fresh if hmac.compare_digest(codes.at(each).encode(), digits)), None)
        if used is None:
            raise InvalidAnswer("That code is wrong, or has been used. Wait for the next one.", "code")
        if locked.authenticator_used is None:
            audit.record(step, None, "Set up an authenticator")
        locked.authenticator_used = used
        throttle.clear(step, limit)
        return start_session(step, locked, has_given_code=True)


def reset_authenticator(step: Step, login_id: int) -> None:
    login = lock_login(step, login_id)
    login.authenticator_secret, login.authenticator_used = "", None
    end_all_sessions(step, login)
    audit.record(step, None, f"Reset the authenticator of {login.email}")
