"""Changing a password or an email address, and signing out other devices."""

from portal.accounts.people import change_contact
from portal.core.errors import InvalidAnswer, PortalError
from portal.district.instance import District, Step
from portal.identity import throttle
from portal.identity.links import hash_chosen_password, send_link, use_link
from portal.identity.scope import occupancies_of
from portal.identity.secrets import hash_password, new_token
from portal.identity.sessions import (
    WrongPassword,
    check_password,
    end_all_sessions,
    find_login,
    lock_login,
    start_session,
)
from portal.identity.tables import EmailedLink, Login
from portal.messaging.outbox import Content, queue_email


def request_reset(district: District, email: str, visitor: str) -> None:
    """Says nothing of whether the address has a sign-in."""
    throttle.count_try(district, throttle.for_mailbox(email), throttle.for_visitor(visitor))
    with district.write() as step:
        if (login := find_login(step, email)) and not login.is_removed:
            send_link(step, EmailedLink(purpose="reset", email=email, login_id=login.id))


def reset_password(district: District, token: str, password: str, purpose: str = "reset") -> str:
    password_hash = hash_chosen_password(district, purpose, token, password)
    with district.write() as step:
        return _set_password(step, use_link(step, purpose, token).login_id or 0, password_hash)


def change_password(district: District, login: Login, current: str, password: str, visitor: str) -> str:
    """Ends every session, and returns the token of a new one for the person who made the change."""
    _confirm(district, login, current, visitor)
    with district.read() as step:
        name = step.policy.district.name
    password_hash = hash_password(password, login.email, name)
    with district.write() as step:
        return _set_password(step, login.id, password_hash)


def sign_out_others(district: District, login: Login, current: str, visitor: str) -> str:
    """Returns the token of the one session that is left."""
    _confirm(district, login, current, visitor)
    with district.write() as step:
        end_all_sessions(step, locked := lock_login(step, login.id))
        return start_session(step, locked, has_given_code=True)


def request_email_change(district: District, login: Login, current: str, email: str, visitor: str) -> None:
    if email == login.email:
        raise InvalidAnswer("That is already your email address.", "email")
    _confirm(district, login, current, visitor)
    throttle.count_try(district, throttle.for_mailbox(email), throttle.for_visitor(visitor))
    with district.write() as step:
        send_link(step, EmailedLink(purpose="change_email", email=email, login_id=login.id))


def confirm_email_change(district: District, token: str) -> str:
    with district.write("member") as step:
        link = use_link(step, "change_email", token)
        if find_login(step, link.email):
            raise PortalError("Another sign-in already uses this email address.")
        login = lock_login(step, link.login_id or 0)
        _warn(step, login, "Your email address was changed", f"Your sign-in now uses {link.email}.")
        login.email = link.email
        for occupancy in occupancies_of(step, login.id):
            change_contact(step, occupancy, email=link.email)
        end_all_sessions(step, login)
        return start_session(step, login)


def _confirm(district: District, login: Login, password: str, visitor: str) -> None:
    try:
        check_password(district, login.email, password, visitor)
    except WrongPassword:
        raise InvalidAnswer("That is not your current password.", "current") from None


def _set_password(step: Step, login_id: int, password_hash: str) -> str:
    login = lock_login(step, login_id)
    is_first, login.password_hash = not login.password_hash, password_hash
    end_all_sessions(step, login)
    throttle.clear(step, throttle.for_password(login.email))
    if not is_first:
        fact = "Your password was changed, and other devices were signed out."
        _warn(step, login, "Your password was changed", fact)
    return start_session(step, login)


def _warn(step: Step, login: Login, subject: str, fact: str) -> None:
    email = Content("security", subject, f"{fact} If you did not do this, call the office.")
    queue_email(step, f"security:{new_token()}", login.email, email, language=login.language)
