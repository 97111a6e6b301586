"""A member's language. The sign-in's is for pages, and that of each of its people is for bills and alerts."""

from sqlalchemy import select, update

from portal.accounts.people import change_contact, lock_occupancy
from portal.accounts.tables import Occupancy
from portal.district.instance import Step
from portal.identity.tables import Claim, Login
from portal.language.catalog import ENGLISH
from portal.language.choice import readers_choice


def choose_language(step: Step, login_id: int, language: str) -> None:
    """Save a member's own choice, on their sign-in and on each of its accounts."""
    claimed = (
        select(Occupancy.id).join(Claim).where(Claim.login_id == login_id).order_by(Occupancy.account_id)
    )
    for occupancy_id in step.db.scalars(claimed).all():
        change_contact(step, lock_occupancy(step, occupancy_id), language=language)
    step.db.execute(update(Login).where(Login.id == login_id).values(language=language))


def set_language(step: Step, occupancy: Occupancy, language: str) -> None:
    """Set a person's language, and their sign-in's, for staff. The caller holds the account's lock."""
    if language != occupancy.person.language:
        change_contact(step, occupancy, language=language)
        login_ids = select(Claim.login_id).where(Claim.occupancy_id == occupancy.id)
        step.db.execute(update(Login).where(Login.id.in_(login_ids)).values(language=language))


def share_language(step: Step, login: Login, occupancy: Occupancy) -> None:
    """Give a newly linked login and person one language. The member's choice outranks the office's."""
    if login.language:
        change_contact(step, occupancy, language=login.language)
    elif occupancy.person.language != ENGLISH:
        step.db.execute(update(Login).where(Login.id == login.id).values(language=occupancy.person.language))


def language_for_email(step: Step, email: str, *, is_the_visitor: bool = True) -> str:
    """Return the language of the address's sign-in, or else of the visitor who gave it as their own."""
    chosen = step.db.scalar(select(Login.language).where(Login.email == email))
    if chosen:
        return chosen
    return readers_choice() if is_the_visitor else ""
