"""The one way from a login to accounts. Every member page goes through it."""

from collections.abc import Sequence

from sqlalchemy import bindparam, select
from sqlalchemy.orm import joinedload

from portal.accounts.tables import Occupancy
from portal.core.errors import NotFound
from portal.district.instance import Step
from portal.identity.tables import Claim, Login
from portal.language.phrases import phrase

_CLAIMED = (
    select(Occupancy)
    .join(Claim)
    .where(Claim.login_id == bindparam("login_id"))
    .options(joinedload(Occupancy.account, innerjoin=True))
)


def occupancies_of(step: Step, login_id: int) -> list[Occupancy]:
    """Return this login's place on each account that it may use today."""
    claimed = step.db.scalars(_CLAIMED, {"login_id": login_id})
    current = [occupancy for occupancy in claimed if occupancy.covers(step.today)]
    return sorted(current, key=lambda occupancy: occupancy.account.number)


def former_occupancies_of(step: Step, login_id: int) -> list[Occupancy]:
    """Return the places that this login has left, latest first. They open only its own records."""
    claimed = step.db.scalars(_CLAIMED.order_by(Occupancy.ends_on.desc()), {"login_id": login_id})
    return [occupancy for occupancy in claimed if occupancy.has_left_by(step.today)]


def occupancies_at_any_time(step: Step, login_id: int, account_id: int | None) -> list[Occupancy]:
    """Return this login's places on one account, past, present and to come, latest first."""
    claimed = step.db.scalars(_CLAIMED.order_by(Occupancy.id.desc()), {"login_id": login_id})
    return [occupancy for occupancy in claimed if occupancy.account_id == account_id]


def occupancy_or_404(step: Step, login_id: int, account_id: int) -> Occupancy:
    for occupancy in occupancies_of(step, login_id):
        if occupancy.account_id == account_id:
            return occupancy
    raise NotFound(phrase("That account is not one of yours."))


def logins_of(step: Step, occupancies: Sequence[Occupancy]) -> dict[int, Login]:
    """Return the login of each occupancy that has been claimed, by the occupancy's id."""
    occupancy_ids = [occupancy.id for occupancy in occupancies]
    query = select(Claim.occupancy_id, Login).join(Login).where(Claim.occupancy_id.in_(occupancy_ids))
    return dict(step.db.execute(query).all())
