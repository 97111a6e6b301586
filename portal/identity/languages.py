"""A member's language. The sign-in's is for pages, and that of each of its people is for bills and alerts."""

from sqlalchemy import select, update

from portal.accounts.people import change_contact, lock_occupancy
from portal.accounts.tables import Occupancy
from portal.district.instance import Step
from portal.identity.tables import Claim, Login
from portal.language.catalog import ENGLISH
from portal.language.choice import readers_choice


def choose_language(step: Step, login_id: int, language: str) -> None:
    theirs = select(Occupancy.id).join(Claim).where(Claim.login_id == login_id).order_by(Occupancy.account_id)
    for occupancy_id in step.db.scalars(theirs).all():
        change_contact(step, lock_occupancy(step, occupancy_id), language=language)
    step.db.execute(update(Login).where(Login.id == login_id).values(language=language))


def set_language(step: Step, occupancy: Occupancy, language: str) -> None:
    """For the office. If the person has a sign-in, its pages follow."""
    if language != occupancy.person.language:
        change_contact(step, occupancy, language=language)
        theirs = select(Claim.login_id).where(Claim.occupancy_id == occupancy.id)
        step.db.execute(update(Login).where(Login.id.in_(theirs)).values(language=language))


def share_language(step: Step, login: Login, occupancy: Occupancy) -> None:
    """On linking the two: the member's own choice comes before what the office had on file."""
    if login.language:
        change_contact(step, occupancy, language=login.language)
    elif occupancy.person.language != ENGLISH:
        step.db.execute(update(Login).where(Login.id == login.id).values(language=occupancy.person.language))


def language_for_email(step: Step, email: str, *, is_the_visitor: bool = True) -> str:
    """That of the address's sign-in, or else that of the visitor who gave it as their own."""
    chosen = step.db.scalar(select(Login.language).where(Login.email == email))
    return chosen or (readers_choice() if is_the_visitor else "")
