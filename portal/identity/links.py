"""Emailed links that prove an address. Each works once, and only when its page's form is sent,
so that a mail scanner that opens the link does not use it up."""

from datetime import timedelta

from sqlalchemy import delete

from portal.core.clock import real_now
from portal.core.errors import PortalError
from portal.core.wording import count
from portal.district.instance import District, Step
from portal.identity.languages import language_for_email
from portal.identity.secrets import digest, hash_password, new_token
from portal.identity.tables import EmailedLink
from portal.messaging.outbox import Content, queue_email

_PURPOSES = {
    "register": ("/register/", 24, "Confirm your email", "confirm your email and choose a password"),
    "reset": ("/reset-password/", 1, "Reset your password", "choose a new password"),
    "join": ("/join/", 14 * 24, "Set up your sign-in", "confirm your email and choose a password"),
    "staff": ("/staff-invitation/", 7 * 24, "You are invited to the office", "choose your password"),
    "change_email": ("/confirm-email/", 24, "Confirm your new email", "start using this email address"),
}


class LinkExpired(PortalError):
    def __init__(self) -> None:
        super().__init__("This link has been used already, or it is too old.")


def send_link(step: Step, link: EmailedLink, why: str = "") -> None:
    path, hours, subject, action = _PURPOSES[link.purpose]
    token = new_token()
    link.token_hash, link.expires_at = digest(token), real_now() + timedelta(hours=hours)
    step.db.add(link)
    life = count(hours, "hour") if hours <= 24 else count(hours // 24, "day")
    body = why + (
        f"Open the link below to {action}. It works once, for {life}.\n\n"
        "If you did not ask for this, you can ignore this email."
    )
    language = language_for_email(step, link.email, is_the_visitor=not why and link.purpose != "staff")
    email = Content(link.purpose, subject, body, path + token, is_secret=True)
    queue_email(step, f"link:{link.token_hash}", link.email, email, language=language)


def find_link(step: Step, purpose: str, token: str) -> EmailedLink:
    link = step.db.get(EmailedLink, digest(token))
    if link is None or link.purpose != purpose or link.expires_at <= real_now():
        raise LinkExpired
    return link


def hash_chosen_password(district: District, purpose: str, token: str, password: str) -> str:
    """Of a password chosen on a link's page."""
    with district.read() as step:
        known = find_link(step, purpose, token).email, step.policy.district.name
    return hash_password(password, *known)


def use_link(step: Step, purpose: str, token: str) -> EmailedLink:
    link = find_link(step, purpose, token)
    using = delete(EmailedLink).where(EmailedLink.token_hash == link.token_hash)
    if step.db.scalar(using.returning(EmailedLink.token_hash)) is None:
        raise LinkExpired
    return link
