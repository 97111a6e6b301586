"""A sign-in for someone who has no account yet: an applicant, or a tenant who has been invited."""

from portal.core.errors import PortalError
from portal.district.instance import District, Step
from portal.identity import throttle
from portal.identity.enums import LinkPurpose
from portal.identity.languages import language_for_email
from portal.identity.links import hash_chosen_password, send_link, use_link
from portal.identity.secrets import new_token
from portal.identity.sessions import find_login, start_session
from portal.identity.tables import EmailedLink, Login
from portal.language.phrases import BLANK, Phrase, joined, phrase
from portal.messaging.enums import Topic
from portal.messaging.outbox import Content, queue_email


def ask_to_join(district: District, email: str, visitor: str) -> None:
    throttle.count_try(district, throttle.for_mailbox(email), throttle.for_visitor(visitor))
    with district.write(email) as step:
        send_invitation(step, email, BLANK, "/apply")


def send_invitation(step: Step, email: str, introduction: Phrase, page: str) -> None:
    """Email a link for choosing a password or, to an address that has one, a link to the page itself."""
    if find_login(step, email) is None:
        send_link(step, EmailedLink(purpose=LinkPurpose.JOIN, email=email), introduction)
        return
    body = joined("\n\n", [introduction, phrase("This email address has a sign-in. Use it here:")])
    content = Content(Topic.JOIN, phrase("Please sign in"), body, page)
    queue_email(step, f"join:{new_token()}", email, content, language=language_for_email(step, email))


def finish_joining(district: District, token: str, password: str) -> str:
    """Make the login, and return the token of a session for it."""
    password_hash = hash_chosen_password(district, LinkPurpose.JOIN, token, password)
    with district.write("member") as step:
        link = use_link(step, LinkPurpose.JOIN, token)
        if find_login(step, link.email):
            raise PortalError(phrase("This email address now has a sign-in. Use it to sign in."))
        login = Login(email=link.email, name="", password_hash=password_hash)
        step.db.add(login)
        step.db.flush()
        return start_session(step, login)
