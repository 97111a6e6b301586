"""A sign-in for someone who has no account yet: an applicant, or a tenant who has been invited."""

from portal.core.errors import PortalError
from portal.district.instance import District, Step
from portal.identity import throttle
from portal.identity.languages import language_for_email
from portal.identity.links import hash_chosen_password, send_link, use_link
from portal.identity.secrets import new_token
from portal.identity.sessions import find_login, start_session
from portal.identity.tables import EmailedLink, Login
from portal.messaging.outbox import Content, queue_email


def ask_to_join(district: District, email: str, visitor: str) -> None:
    throttle.count_try(district, throttle.for_mailbox(email), throttle.for_visitor(visitor))
    with district.write(email) as step:
        send_invitation(step, email, "", "/apply")


def send_invitation(step: Step, email: str, why: str, page: str) -> None:
    """A link to choose a password or, for an address that has one, to the page itself."""
    why = why and f"{why}\n\n"
    if find_login(step, email) is None:
        send_link(step, EmailedLink(purpose="join", email=email), why)
    else:
        note = Content("join", "Please sign in", f"{why}This email address has a sign-in. Use it here:", page)
        queue_email(step, f"join:{new_token()}", email, note, language=language_for_email(step, email))


def finish_joining(district: District, token: str, password: str) -> str:
    """Returns the token of a session for the new login."""
    password_hash = hash_chosen_password(district, "join", token, password)
    with district.write("member") as step:
        link = use_link(step, "join", token)
        if find_login(step, link.email):
            raise PortalError("This email address now has a sign-in. Use it to sign in.")
        step.db.add(login := Login(email=link.email, name="", password_hash=password_hash))
        step.db.flush()
        return start_session(step, login)
