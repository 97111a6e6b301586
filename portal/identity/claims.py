"""Linking a login to an account, with the code from that person's own copy of the bill."""

from sqlalchemy import delete

from portal.accounts import audit
from portal.accounts.lookup import accounts_numbered
from portal.accounts.people import change_contact, code_matches, lock_occupancy, new_claim_code
from portal.accounts.tables import Occupancy
from portal.core.errors import PortalError
from portal.district.instance import District, Step
from portal.identity import throttle
from portal.identity.languages import language_for_email, share_language
from portal.identity.links import LinkExpired, hash_chosen_password, send_link, use_link
from portal.identity.scope import occupancies_of
from portal.identity.secrets import new_token
from portal.identity.sessions import find_login, start_session
from portal.identity.tables import Claim, EmailedLink, Login
from portal.messaging.consent import end_consent
from portal.messaging.outbox import Content, queue_email


def start_registration(district: District, number: str, code: str, email: str, visitor: str) -> None:
    """The password is chosen from the emailed link, so nobody can set one on another's address."""
    occupancy_id = _check_code(district, number, code, visitor)
    throttle.count_try(district, throttle.for_mailbox(email))
    with district.write(email) as step:
        if find_login(step, email) is None:
            send_link(step, EmailedLink(purpose="register", email=email, occupancy_id=occupancy_id))
            return
        body = "This email address already has a sign-in. Sign in, then add the account with the same code:"
        note = Content("register", "You already have a sign-in", body, "/accounts/add")
        queue_email(step, f"registered:{new_token()}", email, note, language=language_for_email(step, email))


def finish_registration(district: District, token: str, password: str) -> str:
    """Returns the token of a session for the new login."""
    password_hash = hash_chosen_password(district, "register", token, password)
    with district.write("member") as step:
        link = use_link(step, "register", token)
        occupancy = lock_occupancy(step, link.occupancy_id or 0)
        if occupancy.claim_code is None:
            raise LinkExpired
        if find_login(step, link.email):
            raise PortalError("This email address now has a sign-in. Sign in, then add the account.")
        login = Login(email=link.email, name=occupancy.person.name, password_hash=password_hash)
        step.db.add(login)
        step.db.flush()
        link_login(step, login, occupancy)
        return start_session(step, login)


def add_account(district: District, login: Login, number: str, code: str, visitor: str) -> int:
    """Returns the account's id."""
    occupancy_id = _check_code(district, number, code, visitor)
    with district.write(login.email) as step:
        occupancy = lock_occupancy(step, occupancy_id)
        if any(held.account_id == occupancy.account_id for held in occupancies_of(step, login.id)):
            raise PortalError("That account is already under your sign-in.")
        if not code_matches(occupancy, code):
            raise _no_match()
        link_login(step, login, occupancy)
        return occupancy.account_id


def link_login(step: Step, login: Login, occupancy: Occupancy) -> None:
    occupancy.claim_code = None
    step.db.add(Claim(occupancy_id=occupancy.id, login_id=login.id))
    audit.record(step, occupancy.account_id, f"{login.email} set up online access as the {occupancy.role}")
    before = occupancy.person.email
    if before and before != login.email:
        body = (
            f"Online access to account {occupancy.account.number} was set up with the code from your bill, "
            "and its emails now go to another address. If that was not you, call the office."
        )
        queue_email(
            step,
            f"claimed:{new_token()}",
            before,
            Content("security", "Online access was set up", body),
            language=occupancy.person.language,
        )
    change_contact(step, occupancy, email=login.email)
    share_language(step, login, occupancy)


def reset_access(step: Step, occupancy_id: int) -> Occupancy:
    """For a lost or stolen code: whoever claimed it loses the account, and there is a new code."""
    occupancy = lock_occupancy(step, occupancy_id)
    if occupancy.claim_code is None:
        change_contact(step, occupancy, email="")  # Or the next bill would email the new code to them.
        end_consent(step, occupancy, "online access was reset")
    step.db.execute(delete(Claim).where(Claim.occupancy_id == occupancy.id))
    step.db.execute(delete(EmailedLink).where(EmailedLink.occupancy_id == occupancy.id))
    occupancy.claim_code = new_claim_code()
    audit.record(
        step, occupancy.account_id, f"Reset the {occupancy.role}'s online access and issued a new code"
    )
    return occupancy


def _check_code(district: District, number: str, code: str, visitor: str) -> int:
    limits = throttle.for_claim(number), throttle.for_visitor(visitor)
    throttle.count_try(district, *limits)
    with district.write() as step:
        for account in accounts_numbered(step, number):
            for occupancy in account.occupants(step.today):
                if code_matches(occupancy, code):
                    throttle.clear(step, limits[0])
                    throttle.uncount_try(step, limits[1])
                    return occupancy.id
    raise _no_match()


def _no_match() -> PortalError:
    return PortalError(
        "That account number and code do not match. Check both on your latest bill. The code has 12 letters "
        "and numbers, and works only once: if you have used it, the account is already under your sign-in."
    )
