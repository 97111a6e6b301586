"""Signing in and out. A session is a row, so ending it ends it on every machine."""

from datetime import timedelta

from sqlalchemy import bindparam, delete, func, select

from portal.core.clock import real_now
from portal.core.errors import PortalError
from portal.district.instance import District, Step
from portal.district.tables import Instance
from portal.identity import throttle
from portal.identity.secrets import digest, new_token, password_matches
from portal.identity.tables import EmailedLink, Login, SignInSession, Throttle

MEMBER_SESSION = timedelta(days=14)
STAFF_SESSION = timedelta(hours=12)
STAFF_IDLE = timedelta(hours=1)
_OF_SESSION = (
    select(Login, SignInSession.needs_code)
    .join(SignInSession)
    .where(SignInSession.token_hash == bindparam("hash"), SignInSession.expires_at > bindparam("now"))
    .where(~Login.is_removed)
)


class WrongPassword(PortalError):
    pass


def find_login(step: Step, email: str) -> Login | None:
    return step.db.scalar(select(Login).where(Login.email == email))


def lock_login(step: Step, login_id: int) -> Login:
    return step.db.get_one(Login, login_id, with_for_update={"key_share": True}, populate_existing=True)


def check_password(district: District, email: str, password: str, visitor: str) -> Login:
    limits = throttle.for_password(email), throttle.for_visitor(visitor)
    throttle.count_try(district, *limits)
    with district.read() as step:
        login = find_login(step, email)
    if (
        not password_matches(login.password_hash if login else None, password)
        or login is None
        or login.is_removed
    ):
        raise WrongPassword("That email and password do not match. Check them and try again.")
    with district.write() as step:
        throttle.clear(step, limits[0])
        throttle.uncount_try(step, limits[1])
    return login


def sign_in(district: District, email: str, password: str, visitor: str) -> str:
    """Returns the new session's token."""
    checked = check_password(district, email, password, visitor)
    with district.write() as step:
        login = lock_login(step, checked.id)
        if login.password_hash != checked.password_hash:
            raise WrongPassword("The password has just been changed. Sign in with the new one.")
        return start_session(step, login)


def start_session(step: Step, login: Login, *, has_given_code: bool = False) -> str:
    token = new_token()
    expires_at = real_now() + (STAFF_SESSION if login.staff_role else MEMBER_SESSION)
    # Staff must have an authenticator, except in a sandbox, where it is their choice.
    is_live = step.db.get_one(Instance, 1).sandbox_now is None
    needs_code = bool(login.staff_role) and (is_live or login.authenticator_used is not None)
    needs_code &= not has_given_code
    step.db.add(
        SignInSession(
            token_hash=digest(token), login_id=login.id, needs_code=needs_code, expires_at=expires_at
        )
    )
    return token


def login_of_session(step: Step, token: str) -> tuple[Login, bool] | None:
    """The login, and whether it has yet to give its authenticator code."""
    rows = step.db.execute(_OF_SESSION, {"hash": digest(token), "now": real_now()})
    return next(((login, needs_code) for login, needs_code in rows), None)


def count_sessions(step: Step, login: Login) -> int:
    is_open = (SignInSession.login_id == login.id) & (SignInSession.expires_at > real_now())
    return step.db.scalar(select(func.count()).where(is_open)) or 0


def end_session(step: Step, token: str) -> None:
    step.db.execute(delete(SignInSession).where(SignInSession.token_hash == digest(token)))


def end_all_sessions(step: Step, login: Login) -> None:
    """Unused emailed links go too: each is a way back in."""
    step.db.execute(delete(SignInSession).where(SignInSession.login_id == login.id))
    step.db.execute(delete(EmailedLink).where(EmailedLink.login_id == login.id))


def sweep_expired(district: District) -> None:
    with district.write() as step:
        step.db.execute(delete(SignInSession).where(SignInSession.expires_at < real_now()))
        step.db.execute(delete(EmailedLink).where(EmailedLink.expires_at < real_now()))
        step.db.execute(delete(Throttle).where(Throttle.resets_at < real_now()))
